"""Fixtures for every test."""

import gc
import os
from pathlib import Path

import matplotlib
import pytest
from typer.testing import CliRunner

import geogenvar as ggv
from geogenvar.cli import build
from tests.support import DATA

matplotlib.use("Agg")
gc.set_threshold(200_000, 20)  # As the command line does.


def pytest_collection_modifyitems(config, items):
    if not (config.option.markexpr or config.option.file_or_dir):
        items[:] = [item for item in items if not item.get_closest_marker("long")]


@pytest.fixture(scope="session")
def reference():
    """Find a file of the reference data, which belongs to others and is kept outside."""
    folder = os.environ.get("GEOGENVAR_REFERENCE_DATA")
    if not folder:
        pytest.skip("GEOGENVAR_REFERENCE_DATA does not name the folder of reference data")

    def find(name):
        path = Path(folder).resolve() / name
        assert path.exists(), f"{path} is missing from the reference data"
        return path

    return find


@pytest.fixture(scope="session")
def plants():
    """The simulated example."""
    return ggv.read(DATA / "plants.csv")


@pytest.fixture(scope="session")
def wagner():
    """The worked example of Wagner et al. (2005)."""
    return ggv.read(DATA / "wagner.csv", crs="planar")


@pytest.fixture
def cli():
    """Run the command line in this process. Any exception but an exit fails the test."""

    def run(*arguments):
        return CliRunner().invoke(build(), [str(a) for a in arguments], catch_exceptions=False)

    return run


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
