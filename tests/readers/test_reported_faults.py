"""Faults that users have reported in other programs' readers."""

import geopandas as gpd
import pytest
import shapely

import geogenvar as ggv
from geogenvar.base.errors import InputError
from geogenvar.samples.overview import overview
from tests.readers.support import (
    TEXTS,
    calls_of,
    put,
    read_columns,
    read_placed,
    read_sample,
    vcf_text,
    xy_of,
)


def read_calls(folder, *records, alt="T"):
    n = len(records[0])
    rows = [(f"v{k}", "A", alt, "GT:DP:AD", calls) for k, calls in enumerate(records)]
    return read_placed(folder, "a.vcf", vcf_text([f"s{i}" for i in range(n)], rows), n)


def test_six_digit_genepop_is_two_alleles_beside_four_digit_loci(tmp_path):
    samples = read_placed(
        tmp_path, "g.txt", "Title\nA\nB\nPop\na, 0102 101103\nb, 0202 000000\n", 2
    )
    assert calls_of(samples) == [["1/2", "101/103"], ["2/2", ""]]


def test_missing_code_zero_leaves_120_alone(tmp_path):
    samples = read_columns(tmp_path, {"L": ["120/100", "0/0", "120/0"]}, missing="0")
    assert calls_of(samples) == [["100/120"], [""], ["120/."]]


def test_no_missing_code_becomes_an_allele(tmp_path):
    facts = [overview(read_sample(tmp_path, name)) for name in TEXTS]
    assert {(fact["Alleles"], fact["Missing calls"]) for fact in facts} == {("9", "2 (11.1%)")}


def test_individuals_of_one_name_stay_apart(tmp_path):
    with pytest.warns(ggv.GeogenvarWarning, match=r"same ID .'twin'"):
        samples = read_columns(tmp_path, {"id": ["twin", "twin"], "L": ["5/6", "7/7"]})
    assert calls_of(samples) == [["5/6"], ["7/7"]]


def test_a_column_of_only_t_is_not_boolean(tmp_path):
    samples = read_columns(tmp_path, {"sex": ["F", "F"], "snp1": ["T", "T"], "snp2": ["A", "T"]})
    assert calls_of(samples) == [["T", "A"], ["T", "T"]]
    assert samples.frame["sex"].tolist() == ["F", "F"]


def test_dropping_an_untyped_individual_keeps_the_others_aligned(tmp_path):
    with pytest.warns(ggv.GeogenvarWarning, match=r"typed at no locus .'i1'"):
        samples = read_columns(tmp_path, {"site": list("pqr"), "L": ["5/6", "", "7/7"]})
    kept = samples.filter(max_missing_individual=0.5)
    assert (kept.ids, kept.frame["site"].tolist()) == (["i0", "i2"], ["p", "r"])
    assert (calls_of(kept), xy_of(kept)[:, 0].tolist()) == ([["5/6"], ["7/7"]], [500, 502])
    assert "'i1'" in kept.notes[-1]


def test_missing_vcf_calls_say_nothing_of_ploidy(tmp_path):
    facts = overview(read_calls(tmp_path, [".", "./.:0:0,0", "0/1:9:4,5", "./1"]))
    assert (facts["Ploidy"], facts["Missing calls"]) == ("2", "2 (50.0%); 1 more are partly typed")


def test_tetraploids_in_a_mixed_vcf(tmp_path):
    samples = read_calls(tmp_path, ["0/1", "0/0/1/1", "1"])
    assert calls_of(samples) == [["A/T"], ["A/A/T/T"], ["T"]]


def test_alt_alleles_past_the_third(tmp_path):
    alt = ",".join("C" * size for size in range(1, 13))
    assert calls_of(read_calls(tmp_path, ["4/12"], alt=alt)) == [["CCCC/" + "C" * 12]]


def test_all_digit_ids_are_joined_as_text(tmp_path):
    genotypes = put(tmp_path, "g.csv", "id,L\n007,5/6\n7,6/6\n1004.10,5/5\n")
    places = put(tmp_path, "p.csv", "id,x,y\n1004.10,503,900\n7,502,900\n007,501,900\n")
    assert xy_of(ggv.read(genotypes, coords=places))[:, 0].tolist() == [501, 502, 503]
    put(tmp_path, "p.csv", "id,x,y\n1004.1,503,900\n7,502,900\n007,501,900\n")
    with pytest.raises(InputError, match=r"no coordinates: '1004.10'. Unmatched.*'1004.1'"):
        ggv.read(genotypes, coords=places)


def test_half_a_degree_south_keeps_its_sign(tmp_path):
    samples = ggv.read(put(tmp_path, "g.csv", "lat,lon,L\n0°30'S,-0°15',5/6\n"))
    assert xy_of(samples).tolist() == [[-0.25, -0.5]]


def test_swapped_latitude_and_longitude_are_not_passed_over(tmp_path):
    with pytest.raises(InputError, match="swapped"):
        ggv.read(put(tmp_path, "g.csv", "lon,lat,L\n42.1,-124.3,5/6\n"))
    in_range = ggv.read(put(tmp_path, "g.csv", "lon,lat,L\n2.25,12.25,5/6\n2.75,12.75,5/5\n"))
    with pytest.raises(InputError) as error:
        in_range.subset(gpd.GeoDataFrame(geometry=[shapely.box(11.5, 1.5, 13.5, 3.5)], crs=4326))
    assert all(edge in str(error.value) for edge in ("2.25", "12.75", "11.5", "3.5"))
