"""A slip in one row's coordinates stops an analysis, and a remote population does not."""

import numpy as np
import pytest

import geogenvar as ggv
from geogenvar.base.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::geogenvar.GeogenvarWarning")


def table(path, moved):
    """Sixty individuals near 8° W, 40° N, of which the first are `moved`."""
    rng = np.random.default_rng(1)
    xy = rng.normal([-8, 40], 0.2, (60, 2))
    xy[: len(moved)] = moved
    calls = [",".join(f"{a}/{b}" for a, b in rng.integers(100, 108, (8, 2))) for _ in xy]
    rows = [f"m{k},{x},{y},{calls[k]}" for k, (x, y) in enumerate(xy)]
    path.write_text("\n".join(["id,lon,lat," + ",".join(f"L{k}" for k in range(8)), *rows]))
    return path


@pytest.mark.parametrize(
    ("moved", "guess"),
    [
        ([(8, 40)], "x has the wrong sign"),
        ([(-8, -40)], "y has the wrong sign"),
        ([(40, -8)], "x and y are swapped"),
        ([(0, 0)], "0, 0 stands for an unknown position"),
        ([(-80, 40)], "a decimal point"),
        ([(8.1, 40)] * 4, "x has the wrong sign"),
    ],
)
def test_a_slip_is_named_and_can_be_dropped_or_kept(tmp_path, moved, guess):
    samples = ggv.read(table(tmp_path / "in.csv", moved))
    with pytest.raises(InputError, match=f"'m0'.*{guess}.*strays=drop"):
        ggv.kinship_slope(samples)
    dropped = samples.filter(strays="drop")
    assert list(dropped.removed["name"]) == [f"m{k}" for k in range(len(moved))]
    assert ggv.variogram(dropped).table["upper"].max() < 100_000
    assert ggv.diversity(samples.filter(strays="keep")).table["n"].max() == 60
    with pytest.raises(InputError, match="far from all"):
        ggv.diversity(samples.to_geodataframe())
    assert len(ggv.variogram(samples[len(moved) :]).table)


def test_a_remote_population_is_no_slip(tmp_path):
    samples = ggv.read(table(tmp_path / "in.csv", [(-16 + k / 50, 33) for k in range(4)]))
    assert len(samples.filter(strays="drop")) == 60
    assert ggv.diversity(samples).table["n"].max() == 60


def test_the_command_stops_and_names_its_flags(cli, tmp_path):
    file = table(tmp_path / "in.csv", [(8, 40)])
    assert cli("info", file).exit_code == 0
    stopped = cli("variogram", file)
    assert stopped.exit_code and "--strays drop" in stopped.stderr
    assert cli("variogram", file, "--strays", "drop").exit_code == 0
