"""A stored layer that is edited in a GIS keeps each individual's genotypes."""

import shutil
import sqlite3
import subprocess
from contextlib import closing

import numpy as np
import pandas as pd
import pyogrio
import pytest

import geogenvar as ggv
from geogenvar.base.errors import InputError
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.samples.individuals import genotypes_of
from tests.support import ROOT, random_calls, random_positions, to_samples

KEY = "geogenvar_key"


def example(seed, layout, n=12):
    """A locus named as an attribute cannot be a column, so it makes few loci packed."""
    rng = np.random.default_rng(seed)
    calls = random_calls(rng, n, 6, ploidies=(2, 4), missing=0.1, half_missing=0.1)
    about = {"id": [f"i{k}" for k in range(n)], "l0" if layout == "packed" else "age": range(n)}
    return to_samples(calls, random_positions(rng, n) + 500_000, 32631, **about)


def calls_by_id(samples):
    calls = genotypes_of(samples).to_frame().fillna("").to_dict("records")
    return dict(zip(samples.ids, calls, strict=True))


def rewrite(path, change, layer="samples", to=None):
    table = change(pyogrio.read_dataframe(path, layer=layer))
    pyogrio.write_dataframe(table, path, layer=to or layer)


def random_edit(rng, path, layer):
    """Edit through GDAL. Returns the name that the layer then has."""
    table = pyogrio.read_dataframe(path, layer=layer)
    victim, tag = rng.choice(table["id"]), f"x{rng.integers(10**9)}"
    changes = [
        lambda t: t.sample(frac=1, random_state=rng),
        lambda t: t.sort_values("id", ascending=False),
        lambda t: t[t["id"] != victim],
        lambda t: t[rng.permutation(t.columns)].assign(**{tag: 1.5}),
        lambda t: t.to_crs(int(rng.choice([3035, 4326]))),
        lambda t: t.assign(fid=rng.permutation(len(t)) + 1),
    ]
    statements = [
        f"DELETE FROM {layer} WHERE id = '{victim}'",
        f"ALTER TABLE {layer} RENAME TO {tag}",
    ]
    choice = rng.integers(len(changes) + 2 * bool(shutil.which("ogrinfo")))
    if choice < len(changes):
        rewrite(path, changes[choice], layer)
        return layer
    statement = statements[choice - len(changes)]
    subprocess.run(["ogrinfo", "-q", path, "-sql", statement], check=True, capture_output=True)
    return tag if "RENAME" in statement else layer


@pytest.mark.parametrize("layout", ["columns", "packed"])
@pytest.mark.parametrize("seed", range(6))
def test_random_edits(seed, layout, tmp_path):
    samples, path, layer = example(seed, layout), tmp_path / "s.gpkg", "samples"
    samples.to_file(path)
    expected, rng = calls_by_id(samples), np.random.default_rng(seed)
    for _ in range(5):
        layer = random_edit(rng, path, layer)
        remaining = pyogrio.read_dataframe(path, layer=layer)["id"]
        found = calls_by_id(ggv.read(path, layer=layer))
        assert list(found.items()) == [(name, expected[name]) for name in remaining]


@pytest.fixture
def packed(tmp_path):
    example(0, "packed").to_file(tmp_path / "s.gpkg")
    return tmp_path / "s.gpkg"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: pd.concat([t, t[:1].drop(columns=KEY)]), "features '13' is empty.*added"),
        (lambda t: pd.concat([t, t[:1]]), "features '1', '13' is repeated"),
        (lambda t: t.drop(columns=KEY), "lost the keys"),
        (lambda t: t.assign(**{KEY: range(12)}), "lost the keys"),
        (lambda t: t[:0], "no features"),
    ],
)
def test_a_feature_without_a_key_of_its_own(packed, change, message):
    rewrite(packed, change)
    with pytest.raises(InputError, match=message):
        ggv.read(packed)


def test_a_feature_pasted_from_another_layer_gets_nobodys_genotypes(packed):
    example(1, "packed").to_file(packed, layer="other")
    other = pyogrio.read_dataframe(packed, layer="other")
    rewrite(packed, lambda table: pd.concat([other[:1], table[1:]]))
    with pytest.raises(InputError, match=r"features '1' is not that of .* pasted"):
        ggv.read(packed, layer="samples")


def test_a_copy_keeps_its_genotypes_until_no_layer_needs_them(packed):
    rewrite(packed, lambda table: table[::-2], to="copy")
    example(1, "packed").to_file(packed, overwrite=True)
    assert calls_by_id(ggv.read(packed, layer="copy")) == calls_by_id(example(0, "packed")[::-2])
    example(2, "columns").to_file(packed, layer="copy", overwrite=True)
    with closing(sqlite3.connect(packed)) as database:
        assert len(database.execute("SELECT * FROM gpkgext_geogenvar_genotypes").fetchall()) == 12
    assert calls_by_id(ggv.read(packed, layer="samples")) == calls_by_id(example(1, "packed"))


def test_an_export_says_where_its_genotypes_are(packed):
    pyogrio.read_dataframe(packed, layer="samples").to_file(packed.with_stem("export"))
    with pytest.raises(InputError, match="genotypes stayed there"):
        ggv.read(packed.with_stem("export"))


def test_convert_upgrades_version_1(cli, tmp_path):
    old, new = tmp_path / "old.gpkg", tmp_path / "new.gpkg"
    shutil.copy(ROOT / "tests/files/samples-v1.gpkg", old)
    expected = calls_by_id(ggv.read(old, layer="packed"))
    assert cli("convert", old, "--layer", "packed", "-o", new).exit_code == 0
    rewrite(new, lambda table: table[::-1])
    assert calls_by_id(ggv.read(new)) == expected
    ggv.read(new).to_file(old, layer="newer")
    assert calls_by_id(ggv.read(old, layer="packed")) == expected
    rewrite(old, lambda table: table[::-1], "packed")
    with pytest.warns(ggv.GeogenvarWarning, match="each other's genotypes"):
        ggv.read(old, layer="packed")


@pytest.fixture(params=[1, 2], ids="version {}".format)
def typing(request, plants, tmp_path):
    """Type cells into the first locus of a stored layer, and read that locus."""

    def read(cells, **options):
        path = tmp_path / "s.gpkg"
        plants[:30].to_file(path, overwrite=True)
        rewrite(path, lambda t: t.assign(ms01=[*cells, *t["ms01"][len(cells) :]]))
        if request.param == 1:
            with closing(sqlite3.connect(path)) as database, database:
                database.execute(
                    "UPDATE gpkgext_geogenvar_layers "
                    "SET format_version = 1, description = json_remove(description, '$.alleles')"
                )
        return genotypes_of(ggv.read(path, **options)).text()[0, : len(cells)].tolist()

    return read


def test_typed_calls_follow_the_rules_of_a_table(typing):
    typed = ["NA", "0/0", "114-132", "-9", "114 / 0998", "114/0", "300/302"]
    with pytest.warns(ggv.GeogenvarWarning, match="6 calls were edited"):
        assert typing(typed) == ["", "", "114/132", "", "114/998", "114/.", "300/302"]


def test_a_typed_word_is_no_allele(typing):
    with pytest.raises(InputError, match=r"'failed' in 'ms01', feature 1 .*missing="):
        typing(["failed"])
    assert typing(["failed"], missing="failed") == [""]


def test_alleles_that_look_like_gaps_come_back_as_they_were_written(tmp_path):
    calls = np.array([[0, 0], [0, 1], [1, 2]])[:, None].repeat(2, axis=1)
    genotypes = Genotypes.from_calls(calls, ["P", "Q"], [("0", "114", "116"), ("1-2", "N", "a")])
    ggv.Samples(example(0, "columns", 3).frame, genotypes).to_file(tmp_path / "s.gpkg")
    assert (genotypes_of(ggv.read(tmp_path / "s.gpkg")).text() == genotypes.text()).all()
