"""Every command gives what its function gives, and passes on only what was typed."""

import inspect
import io

import numpy as np
import pandas as pd
import pytest
import typer.main

import geogenvar as ggv
from geogenvar.cli import build
from geogenvar.writers.delimited import csv_text
from tests.support import DATA

COMMANDS = typer.main.get_command(build()).commands
RASTER, HABITATS = DATA / "elevation.tif", DATA / "habitats.gpkg"
# Each option of the sampling design and of tests: what is typed, and what the function must get.
SHARED = [
    ("--clones", {"clones": True}),
    ("--no-clones", {"clones": False}),
    ("--genets genet", {"clones": "genet"}),
    ("--no-sites", {"sites": False}),
    ("--sites plot", {"sites": "plot"}),
    ("--strata half", {"strata": "half"}),
    ("--relatives keep", {"relatives": "keep"}),
    ("--gaps plain", {"gaps": "plain"}),
    ("--lag 1500", {"lag": 1500}),
    ("--permutations 19", {"permutations": 19}),
    ("--seed 5", {"seed": 5}),
]
WITHOUT_A_FUNCTION = {"convert", "info", "qgis-plugin", "subset"}


class Called(Exception):
    """Stops a command when it calls its function."""


def case(function, arguments=(), then=lambda result: result, **keywords):
    return function, list(arguments), keywords, then


def cases(folder):
    """By command: its function, what must be typed, and the same as keywords."""
    matrix, raster = folder / "matrix.csv", ["--raster", RASTER]
    apart = pd.read_csv(matrix, index_col=0)
    rasters, diff = {"elevation": RASTER}, "local_diff"
    return {
        "analyze": case("analyze", ["--out", folder / "out"]),
        "barrier-test": case(
            "barrier_test", ["--barrier", DATA / "lines.gpkg"], barriers=DATA / "lines.gpkg"
        ),
        "clones": case("find_clones"),
        "compare-distances": case(
            "compare_distances", ["--distances", matrix], distances={"matrix": apart}
        ),
        "cost-distances": case("cost_distances", ["--resistance", RASTER], resistance=RASTER),
        "circuit-distances": case(
            "circuit_distances",
            ["--resistance", RASTER, "--resolution", 1000],
            resistance=RASTER,
            resolution=1000,
        ),
        "environment-correlation": case(
            diff, raster, lambda result: ggv.environment_correlation(result, rasters)
        ),
        "environment-scan": case("environment_scan", raster, rasters=rasters),
        "environment-variogram": case("environment_variogram", raster, rasters=rasters),
        "residual-variogram": case("residual_variogram", raster, rasters=rasters),
        "matrix-regression": case("matrix_regression", raster, rasters=rasters),
        "habitat-distances": case("habitat_distances", ["--habitat", "land"], habitat="land"),
        "fst": case("pairwise_fst"),
        "gene-flow": case("gene_flow", (), lambda flow: flow.surface()),
        "group-correlograms": case("group_correlograms", ["--by", "half"], by="half"),
        "join-counts": case("join_counts", ["--locus", "ms01"], locus="ms01"),
        "local-diff-profile": case(diff, (), lambda result: result.profile()),
        "local-diff-scaling": case(diff, (), lambda result: result.scaling()),
        "variogram-fit": case("variogram", (), lambda curve: curve.fit()),
    }


@pytest.fixture(scope="module")
def study(plants, tmp_path_factory):
    """A file with clones, gaps, plots and strata; its samples; and each command's case."""
    folder, frame = tmp_path_factory.mktemp("same"), plants[:72].to_geodataframe()
    frame = frame.assign(plot=np.arange(72) // 4, half=np.arange(72) // 36)
    ggv.Samples.from_geodataframe(frame, plants.loci[:12]).to_file(folder / "plants.gpkg")
    samples = ggv.read(folder / "plants.gpkg")
    ggv.cost_distances(samples, RASTER).to_file(folder / "matrix.csv")
    return folder / "plants.gpkg", samples, cases(folder)


def case_of(command, study):
    return study[2].get(command) or case(command.replace("-", "_"))


def options_of(command, function):
    """The shared options that the function has. The command must have each."""
    parameters = inspect.signature(getattr(ggv, function)).parameters
    lacks = {"variogram-fit": ("--permutations", "--seed"), "diversity": ("--no-sites",)}
    return [
        (typed.split(), keywords)
        for typed, keywords in SHARED
        if keywords.keys() <= parameters.keys() and typed.split()[0] not in lacks.get(command, ())
    ]


def assert_same(printed, result):
    assert printed.exit_code == 0, printed.stderr
    tables = (pd.read_csv(io.StringIO(text)) for text in (printed.stdout, csv_text(result.table)))
    pd.testing.assert_frame_equal(*tables, rtol=1e-9)


OF_SAMPLES = sorted(
    name
    for name, command in COMMANDS.items()
    if command.params[0].name == "input" and name not in {*WITHOUT_A_FUNCTION, "sample-rasters"}
)


@pytest.mark.parametrize("command", OF_SAMPLES)
def test_only_what_was_typed_is_passed_on(command, study, cli, monkeypatch):
    function, arguments, needed, _ = case_of(command, study)
    options = options_of(command, function)

    def record(*_, **keywords):
        raise Called({k: v for k, v in keywords.items() if k not in {*needed, "current", "window"}})

    monkeypatch.setitem(vars(ggv), function, record)
    for typed, keywords in [([], {}), *options]:
        with pytest.raises(Called) as called:
            cli(command, study[0], *arguments, *typed)
        assert called.value.args[0] == keywords, typed


@pytest.mark.parametrize("given", [False, True], ids=["defaults", "options"])
@pytest.mark.parametrize("command", sorted(set(OF_SAMPLES) - {"analyze"}))
def test_a_command_prints_its_function_s_table(command, given, study, cli):
    function, arguments, keywords, then = case_of(command, study)
    # Of several ways to give one option, the last.
    options = {next(iter(k)): (t, k) for t, k in options_of(command, function) if given}
    for typed, more in options.values():
        arguments, keywords = [*arguments, *typed], keywords | more
    result = then(getattr(ggv, function)(study[1], **keywords))
    assert_same(cli(command, study[0], *arguments), result)


def test_analyze_finds_what_its_function_finds(study, cli, tmp_path):
    printed = cli("analyze", study[0], "--out", tmp_path)
    expected = ggv.analyze(study[1])
    assert all(finding in printed.stderr for finding in expected.findings[:4])
    assert (tmp_path / "variogram.csv").read_text() == csv_text(expected["variogram"].table)


def test_the_commands_of_other_inputs(study, cli, tmp_path):
    file, samples, _ = study
    other, places, table = tmp_path / "other.gpkg", tmp_path / "places.gpkg", tmp_path / "f.csv"
    samples[12:].to_file(other)
    points, squares = samples.frame[["id", "geometry"]], ggv.genetic_distances(samples)
    points.to_file(places)
    squares.to_file(tmp_path / "d.csv")
    shares = pd.DataFrame(np.random.default_rng(0).uniform(size=(72, 9)), samples.ids)
    shares.add_prefix("L").rename_axis("id").to_csv(table)
    diffs = {str(path): ggv.local_diff(ggv.read(path)) for path in (file, other)}
    matrix = [tmp_path / "d.csv", "--coords", places]
    checked = {
        "clip-raster": ([RASTER, HABITATS], ggv.clip_raster(RASTER, HABITATS)),
        "zonal-summary": ([RASTER, HABITATS], ggv.zonal_summary(RASTER, HABITATS)),
        "combine-species": ([file, other], ggv.combine_species(diffs)),
        "correlogram-matrix": (matrix, ggv.correlogram(points, genetic_distances=squares)),
        "local-diff-matrix": (
            [*matrix, "--n-loci", 12, "--kind", "dissimilarity"],
            ggv.local_diff_from_matrix(squares, points, n_loci=12, kind="dissimilarity"),
        ),
        "local-diff-frequencies": (
            [table, "--coords", places],
            ggv.local_diff_from_frequencies(shares.add_prefix("L"), points),
        ),
        "stationarity-table": (
            [file, "--replicates", 19],
            ggv.stationarity_table({"plants": diffs[str(file)].test_stationarity(19)}),
        ),
    }
    for command, (arguments, result) in checked.items():
        assert_same(cli(command, *arguments), result)
    values = pd.read_csv(io.StringIO(cli("sample-rasters", file, "--raster", RASTER).stdout))
    assert np.allclose(values["elevation"], ggv.sample_rasters(samples, RASTER)["elevation"])
    assert cli("simulate", places, "-o", tmp_path / "s.gpkg").exit_code == 0
    made = ggv.read(tmp_path / "s.gpkg"), ggv.simulate_stepping_stone(points)
    assert np.array_equal(*map(ggv.genetic_distances, made))
    walked = {*checked, *OF_SAMPLES, *WITHOUT_A_FUNCTION, "sample-rasters", "simulate"}
    assert walked == set(COMMANDS)
