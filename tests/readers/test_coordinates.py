"""Spellings of coordinates, and joining them to individuals."""

import geopandas as gpd
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import Transformer

import geogenvar as ggv
from geogenvar.base.errors import InputError
from geogenvar.readers.degrees import Marks, parse_coordinate
from geogenvar.readers.places import read_frequencies
from tests.readers.support import (
    EXPECTED,
    IDS,
    SITES,
    XY,
    calls_of,
    lines,
    put,
    quietly,
    read_sample,
    xy_of,
)

MINUTES, SECONDS = 46 + 13.4 / 60, 46 + 13 / 60 + 24 / 3600


def warns(text):
    return pytest.warns(ggv.GeogenvarWarning, match=text)


def located(folder, header, rows, **options):
    body = [[f"i{i}", *row, "5/6"] for i, row in enumerate(rows)]
    return ggv.read(put(folder, "t.csv", lines([["id", *header, "L"], *body], "\t")), **options)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("46°13'24\"N", SECONDS),
        ("S 46° 13′ 24″", -SECONDS),
        ("46 13 24 w", -SECONDS),
        ("46:13:24", SECONDS),
        ("46d13m24s", SECONDS),
        ("46d13m24sS", -SECONDS),
        ("46-13.4N", MINUTES),
        ("-46°13,4'", -MINUTES),
        ("N:00¡51.355", 51.355 / 60),
        ("46Â°13.4'E", MINUTES),
        ("-0 30", -0.5),
        ("12.5W", -12.5),
        ("−12,5", -12.5),
        ("4.6e+01", 46),
        ("1 964 499,5", 1964499.5),
        ("1.964.499,5", 1964499.5),
    ],
)
def test_spellings(text, value):
    assert parse_coordinate(text, Marks(",", ".")).value == pytest.approx(value, abs=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "46°73'N",
        "-46N",
        "3.5-",
        "1.200",
        "46.5 13",
        "46.123.456",
        "unknown",
        "12 m",
        "1/2/2024",
        "N46S",
    ],
)
def test_what_is_no_coordinate(text):
    assert parse_coordinate(text, Marks(",")) is None


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (["Latitude (°N)", "LONG"], [44.5, -3.25]),
        (["decimalLongitude", "decimalLatitude"], ["-3,25", "44,5"]),
        (["lon", "lat"], [356.75, 44.5]),
        (["x", "y"], ["3°15'W", "44°30'N"]),
        (["lat_lon"], ["44.5, -3.25"]),
        (["Coordinates"], ["44°30'N 3°15'W"]),
        (["wkt", "crs"], ["POINT (-3.25 44.5)", "EPSG:4326"]),
    ],
)
def test_degrees_are_recognised(tmp_path, header, row):
    samples = quietly(located, tmp_path, header, [row])
    assert (xy_of(samples).tolist(), samples.crs.to_epsg()) == ([[-3.25, 44.5]], 4326)


def test_options_choose_the_columns(tmp_path):
    header, rows = ["lon", "lat", "X", "Y", "E1", "N1"], [[3, 44, 500000, 4871000, 700, 800]]
    assert xy_of(located(tmp_path, header, rows)).tolist() == [[3, 44]]
    assert xy_of(located(tmp_path, header, rows, crs="UTM 31N")).tolist() == [[500000, 4871000]]
    assert xy_of(located(tmp_path, header, rows, xy=["E1", "N1"], swap_xy=True)).tolist() == [
        [800, 700]
    ]


def test_commas_that_could_be_thousands(tmp_path):
    assert xy_of(quietly(located, tmp_path, "xy", [["496,694", "1,964,499"]]))[0, 0] == 496694
    with warns("`decimal=.`"):
        located(tmp_path, "xy", [["496,694", "964,499"]])
    assert xy_of(located(tmp_path, "xy", [["496,694", "964,499"]], decimal="."))[0, 0] == 496694


def test_points_that_could_be_thousands(tmp_path):
    assert xy_of(located(tmp_path, "xy", [["1.200", "1.210,25"]])).tolist() == [[1200, 1210.25]]
    with pytest.raises(InputError, match=r"'1.200'.*`decimal=`"):
        located(tmp_path, "xy", [["1.200", "910,25"]])


def test_utm_zones_are_brought_together(tmp_path):
    header = ["easting", "northing", "zone"]
    rows = [[700000, 5e6, "31T"], [710000, 5e6, "31T"], [290000, 5e6, "32T"]]
    samples = located(tmp_path, header, rows)
    assert samples.crs.to_epsg() == 32631
    assert_allclose(xy_of(samples)[2], Transformer.from_crs(32632, 32631).transform(290000, 5e6))
    with warns("leaves the hemisphere open"):
        assert located(tmp_path, header, [[700000, 4e6, "33S"]]).crs is None


def test_swapped_axes_are_pointed_out_and_never_mended(tmp_path):
    with pytest.raises(InputError, match=r"latitude beyond 90.*swap_xy"):
        located(tmp_path, ["lon", "lat"], [[42, -124]])
    with pytest.raises(InputError, match="other axis"):
        located(tmp_path, ["x", "y"], [["42N", "12E"]])
    with warns("latitude first"):
        located(tmp_path, ["x", "y"], [[42, -124]])
    with warns("They fit with `swap_xy=True`"):
        located(tmp_path, ["x", "y"], [[4871000, 500000]], crs=32631)


def test_outliers_are_named_and_kept(tmp_path):
    rows = np.random.default_rng(1).uniform([12, 2], [13, 3], (30, 2)).tolist()
    quietly(located, tmp_path, ["lon", "lat"], rows)
    rows[7] = rows[7][::-1]
    with warns("individual 'i7'.*swapped"):
        assert xy_of(located(tmp_path, ["lon", "lat"], rows))[7].tolist() == rows[7]


def test_the_antimeridian_makes_no_outlier(tmp_path):
    rows = [[179 + k / 20, 10 + k % 3] for k in range(19)] + [[-179.9, 10]]
    assert len(quietly(located, tmp_path, ["lon", "lat"], rows)) == 20


def test_missing_and_unreadable_coordinates(tmp_path):
    rows = [[500, 900], ["NA", ""], [510, 905]]
    with pytest.raises(InputError, match=r"'i1'.*skip_unlocated"):
        located(tmp_path, "xy", rows)
    with warns("Left out 1 of 3.*'i1'"):
        assert located(tmp_path, "xy", rows, skip_unlocated=True).ids == ["i0", "i2"]
    with pytest.raises(InputError, match=r"t.csv: In line 2, column 'y': 'near the road'"):
        located(tmp_path, "xy", [[500, "near the road"]])


def with_places(folder, rows, name="variants.txt", **options):
    return read_sample(folder, name, coords=put(folder, "places.csv", lines(rows, ",")), **options)


NAMED = [[name, *xy] for name, xy in zip(IDS, XY, strict=True)]


@pytest.mark.parametrize(
    "header", [[], [["sample", "x", "y"]], [["tag", "x", "y"]], [["", "X", "Y"]]]
)
def test_join_by_id_ignores_order_and_surplus_rows(tmp_path, header):
    samples = quietly(with_places, tmp_path, [*header, ["other", 1, 2], *NAMED[::-1]])
    assert_array_equal(xy_of(samples), XY)
    assert (samples.ids, calls_of(samples)) == (IDS, EXPECTED)


def test_join_to_a_gis_layer_keeps_its_crs_and_attributes(tmp_path):
    points = gpd.points_from_xy(*np.transpose(XY))
    layer = gpd.GeoDataFrame({"ID": IDS, "soil": range(6)}, geometry=points, crs=3857)
    layer[::-1].to_file(tmp_path / "places.gpkg")
    samples = read_sample(tmp_path, "variants.txt", coords=tmp_path / "places.gpkg")
    assert_array_equal(xy_of(samples), XY)
    assert (samples.crs.to_epsg(), samples.frame["soil"].tolist()) == (3857, [*range(6)])


@pytest.mark.parametrize("name", ["genetix.txt", "plink.ped", "calls.csv"])
def test_join_by_site(tmp_path, name):
    rows = [["Locality", "x", "y"], ["south", 700, 800], ["north", 500, 600]]
    assert xy_of(quietly(with_places, tmp_path, rows, name))[:, 0].tolist() == [500] * 3 + [700] * 3


def test_join_by_the_order_of_populations_is_a_reported_guess(tmp_path):
    rows = [["population", "x", "y"], ["D28", 700, 800], ["D30", 500, 600]]
    with warns("joined by order, a row for each population"):
        with_places(tmp_path, rows, "fstat.txt")
    samples = quietly(with_places, tmp_path, rows, "fstat.txt", join="order")
    assert xy_of(samples)[:, 0].tolist() == [700] * 3 + [500] * 3


def test_numbered_populations_are_not_matched_to_numbered_individuals(tmp_path):
    rows = [["id", "x", "y"], *([k, *xy] for k, xy in enumerate(XY, 1))]
    assert_array_equal(xy_of(with_places(tmp_path, rows, "fstat.txt")), XY)


def test_a_join_that_nearly_matches_never_falls_back_on_order(tmp_path):
    rows = [["id", "x", "y"], ["A1", 1, 2], *NAMED[1:]]
    with pytest.raises(InputError, match=r"places.csv: .*'a1'.*Unmatched.*'A1'.*letter case"):
        with_places(tmp_path, rows)
    assert with_places(tmp_path, rows, skip_unlocated=True).ids == IDS[1:]
    assert xy_of(with_places(tmp_path, rows, join="order"))[0].tolist() == [1, 2]


def test_join_refuses_two_positions_and_unequal_counts(tmp_path):
    with pytest.raises(InputError, match="several positions for 'a1'"):
        with_places(tmp_path, [["id", "x", "y"], *NAMED, ["a1", 1, 2]])
    with pytest.raises(InputError, match="5 positions for 6 individuals"):
        with_places(tmp_path, XY[1:])


def test_join_by_named_columns(tmp_path):
    rows = [["id", "tube", "x", "y"], *([k, *row] for k, row in enumerate(NAMED[::-1]))]
    assert_array_equal(xy_of(with_places(tmp_path, rows, join="id=tube")), XY)


def test_any_pair_of_columns_can_match(tmp_path):
    rows = [
        ["nr", "soil", "short_name", "x", "y"],
        *([k, "clay", *row] for k, row in enumerate(NAMED[::-1])),
    ]
    assert_array_equal(xy_of(quietly(with_places, tmp_path, rows)), XY)
    table = "id,lake,L\na,Ness,5/6\nb,Tay,5/5\nc,Ness,6/6\n"
    places = put(tmp_path, "p.csv", "depth,water,x,y\n3,Tay,700,800\n4,Ness,500,600\n")
    assert xy_of(ggv.read(put(tmp_path, "t.csv", table), coords=places))[:, 0].tolist() == [
        500,
        700,
        500,
    ]


def test_names_that_differ_are_not_joined_by_order(tmp_path):
    rows = [["tube", "x", "y"], *([f"t{k}", *xy] for k, xy in enumerate(XY))]
    with pytest.raises(InputError, match=r"None of its columns matches.*`join=order`"):
        with_places(tmp_path, rows)
    assert_array_equal(xy_of(with_places(tmp_path, rows, join="order")), XY)


@pytest.mark.parametrize("name", ["9.85121E+14", "985121000000000"])
def test_rounded_ids_are_never_joined(tmp_path, name):
    places = put(tmp_path, "p.csv", f"id,x,y\n{name},700,800\n{name},500,600\n")
    with pytest.raises(InputError, match="has rounded"):
        ggv.read(put(tmp_path, "t.csv", f"id,L\n{name},5/6\n{name},5/5\n"), coords=places)


def test_rounded_coordinates_are_pointed_out(tmp_path):
    with warns("5.70E.06 were rounded"):
        located(tmp_path, "xy", [[519573, "5.70E+06"]])
    with warns("only 2 decimals"):
        located(tmp_path, ["lon", "lat"], [[f"3.5{k % 7}", f"44.4{k % 3}"] for k in range(20)])


@pytest.mark.parametrize("header", [["SiteLat", "SiteLong"], ["latitude_trap", "longitude_trap"]])
def test_axes_with_a_further_word(tmp_path, header):
    samples = quietly(located, tmp_path, header, [[44, -3]])
    assert (xy_of(samples).tolist(), samples.crs.to_epsg()) == ([[-3, 44]], 4326)


@pytest.mark.parametrize("header", ["", "sample\tpop\n"])
def test_a_population_map_places_samples_at_sites(tmp_path, header):
    rows = [["site", "x", "y"], ["south", 700, 800], ["north", 500, 600]]
    with pytest.raises(InputError, match="`popmap=`"):
        with_places(tmp_path, rows)
    pairs = list(zip(IDS, SITES, strict=True))[::-1]
    popmap = put(tmp_path, "map.txt", header + lines(pairs, "\t"))
    samples = quietly(with_places, tmp_path, rows, popmap=popmap)
    assert xy_of(samples)[:, 0].tolist() == [500] * 3 + [700] * 3
    put(tmp_path, "map.txt", header + lines(pairs[1:], "\t"))
    with pytest.raises(InputError, match=r"map.txt: It lacks 1 of 6 individuals: 'b3'"):
        with_places(tmp_path, rows, popmap=popmap)
    assert with_places(tmp_path, rows, popmap=popmap, skip_unlocated=True).ids == IDS[:-1]


def test_frequencies_with_the_row_names_of_r(tmp_path):
    table = put(tmp_path, "f.csv", '"","s1.A"\n"b",0.1\n"a",0.2\n')
    sites = put(tmp_path, "s.csv", "Site,Lon,Lat\na,11,52\nb,12,52\n")
    assert read_frequencies(table, sites, None, None)[0]["s1.A"].to_dict() == {"b": 0.1, "a": 0.2}
