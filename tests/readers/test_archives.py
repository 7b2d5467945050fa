"""A zip or gzip file reads exactly as its content does."""

import gzip
import shutil
import warnings

import geopandas as gpd
import numpy as np
import pytest
from bed_reader import to_bed

import geogenvar as ggv
from geogenvar.base.errors import InputError, LimitError, OutputError
from geogenvar.readers.matrix import read_matrix
from geogenvar.samples.individuals import genotypes_of
from tests.readers import support as s
from tests.readers.layouts import LAYOUTS, put_layout, random_data
from tests.readers.support import calls_of, lines, put, xy_of, zipped


def gzipped(file, folder):
    folder.mkdir(exist_ok=True)
    return put(folder, f"{file.name}.gz", gzip.compress(file.read_bytes()))


def packings(main, coords=None):
    """The files of a folder in gzip, in zip, and in both, each with its coordinates."""
    folder = main.parent
    files = [file for file in folder.iterdir() if file != coords]
    packed = [gzipped(file, folder / "gz") for file in files]
    yield folder / "gz" / f"{main.name}.gz", coords and gzipped(coords, folder / "gz")
    yield zipped(folder / "a.zip", files), coords and zipped(folder / "b.zip", [coords])
    notes = [put(folder, name, "Notes") for name in ("README.txt", ".DS_Store")]
    yield zipped(folder / "c.zip", packed + notes, "My data/"), coords


def outcome(path, coords, **options):
    """All that reading gives, or the refusal without the file's name."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ggv.GeogenvarWarning)
        try:
            samples = ggv.read(path, coords=coords, **options)
        except InputError as error:
            return str(error).partition(": ")[2]
    doubts = [str(w.message) for w in caught if w.category is ggv.GeogenvarWarning]
    where = xy_of(samples).tolist(), samples.crs
    return calls_of(samples), samples.ids, genotypes_of(samples).loci, where, doubts


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_reads_the_same_plain_gzipped_and_zipped(tmp_path, name):
    for seed in range(2):
        rng, layout = np.random.default_rng([seed, *name.encode()]), LAYOUTS[name]
        data = random_data(rng, layout.snps_only or seed == 1)
        path, coords = put_layout(tmp_path / str(seed), layout, data, by_name=seed == 0)
        plain = outcome(path, coords)
        assert isinstance(plain, tuple) or not layout.by_program
        for packed in packings(path, coords):
            assert outcome(*packed) == plain


@pytest.mark.parametrize("suffix", ["xlsx", "shp", "gpkg", "geojson", "fgb", "stored.gpkg"])
def test_workbooks_and_layers_read_the_same_packed(tmp_path, suffix):
    header, *rows = s.table_rows()
    points = gpd.points_from_xy(*np.transpose(s.XY), crs=32631)
    frame = gpd.GeoDataFrame(rows, columns=header, geometry=points).drop(columns=["x", "y"])
    path = tmp_path / f"a.{suffix}"
    if suffix == "xlsx":
        s.put_workbook(tmp_path, path.name, Data=s.table_rows())
    elif suffix == "stored.gpkg":
        ggv.Samples.from_geodataframe(frame).to_file(path)
    else:
        frame.to_file(path)
    plain = outcome(path, None)
    assert sorted(plain[0]) == sorted(s.EXPECTED)
    for packed in packings(path):
        assert outcome(*packed) == plain


def test_packed_bed_outlives_its_unpacked_copy(tmp_path, monkeypatch):
    monkeypatch.delattr("os.pread", raising=False)  # As on Windows.
    to_bed(tmp_path / "a.bed", np.random.default_rng(0).integers(0, 3, (2001, 500), np.int8))
    coords = put(tmp_path, "xy.txt", lines([(500 + i, 900 + i % 7) for i in range(2001)], " "))
    plain = outcome(tmp_path / "a.bed", coords)
    assert len(plain[0]) == 2001
    for packed in packings(tmp_path / "a.bed", coords):
        assert outcome(*packed, memory="1.9MB") == plain


def test_zipped_table_keeps_all_its_columns(tmp_path):
    rows = [["id", "x", "y", *(f"snp{k}" for k in range(2050))]]
    rows += [[f"m{i}", 500 + i, 900, *["A/G", "G/G"] * 1025] for i in range(5)]
    path = zipped(tmp_path / "a.zip", [put(tmp_path, "a.csv", lines(rows, ","))])
    samples = ggv.read(path)
    assert (len(samples), samples.n_loci) == (5, 2050)
    with pytest.raises(OutputError, match="is an input"):
        samples.to_file(path, format="csv", overwrite=True)


def test_one_of_several_files_must_be_picked(tmp_path):
    files = [put(tmp_path, "a.gen", s.genepop()), put(tmp_path, "xy.txt", lines(s.XY, " "))]
    path = zipped(tmp_path / "a.zip", files, "study/")
    with pytest.raises(InputError, match=r"'study/a.gen', 'study/xy.txt'. Pick one with `layer=`"):
        ggv.read(path)
    samples = ggv.read(path, layer="a.gen", coords=path, coords_layer="study/xy.txt")
    assert calls_of(samples) == s.EXPECTED


def test_zip_of_shapefiles_is_a_file_of_layers(tmp_path):
    header, *rows = s.table_rows()
    points = gpd.points_from_xy(*np.transpose(s.XY), crs=32631)
    frame = gpd.GeoDataFrame(rows, columns=header, geometry=points)
    frame.to_file(tmp_path / "plants.shp")
    frame.buffer(5).to_file(tmp_path / "plots.shp")
    path = zipped(tmp_path / "a.zip", list(tmp_path.iterdir()))
    assert calls_of(ggv.read(path)) == calls_of(ggv.read(path, layer="plants")) == s.EXPECTED


def test_zipped_matrix_and_population_map(tmp_path):
    matrix = put(tmp_path, "d.csv", ",a,b\na,0,3\nb,3,0\n")
    assert read_matrix(zipped(tmp_path / "d.zip", [matrix])).equals(read_matrix(matrix))
    popmap = put(tmp_path, "p.txt", lines(zip(s.IDS, s.SITES, strict=True), "\t"))
    samples = s.read_sample(tmp_path, "variants.txt", popmap=zipped(tmp_path / "p.zip", [popmap]))
    assert samples.frame["population"].tolist() == s.SITES


def test_archives_that_cannot_be_read_say_why(tmp_path):
    large = put(tmp_path, "a.bed", b"\x6c\x1b\x01" + bytes(6 * 10**6))
    for path in (zipped(tmp_path / "a.zip", [large]), gzipped(large, tmp_path / "gz")):
        with pytest.raises(LimitError, match=r"unpacks to over 5 MB.*memory="):
            ggv.read(path, memory="10MB")
    path = put(tmp_path, "a.csv", s.TEXTS["calls.csv"])
    with pytest.raises(InputError, match="tar archive"):
        ggv.read(shutil.make_archive(tmp_path / "t", "gztar", tmp_path, "a.csv"))
    for depth in range(4):
        path = zipped(tmp_path / f"{depth}.zip", [path])
    with pytest.raises(InputError, match="archives within archives"):
        ggv.read(path)
    with pytest.raises(InputError, match="damaged, cut short"):
        ggv.read(put(tmp_path, "cut.zip", path.read_bytes()[:-30]))
