"""A type checker sees a user's mistakes, through the package as it is installed."""

import inspect
import os
import re
import subprocess
import sys

import geogenvar as ggv
from geogenvar.base.choices import words
from geogenvar.genetics.measures import MEASURES, MeasureName
from geogenvar.genetics.statistics import STATISTICS, StatisticName
from tests.support import ROOT

SCRIPT = """\
import geogenvar as ggv

samples = ggv.read("plants.csv")
curve: ggv.Variogram = ggv.variogram(samples, "allele_frequency", closed="left", clones="genet")
ggv.correlogram(samples, "loiselle", breaks=[0, 10, 20], clones=True, threads=2)
ggv.local_diff(samples, similarity="fst").surface(resolution=200).to_file("map.tif")
print(ggv.analyze(samples, rasters={"height": "dem.tif"}).findings)
ggv.variogramm(samples)  # wrong
ggv.variogram(samples, "gene_diversty")  # wrong
ggv.correlogram(samples, statistic="morans")  # wrong
ggv.variogram(samples, closed="rigth")  # wrong
ggv.local_diff(samples, similarity="Fst")  # wrong
ggv.variogram(samples, clones=3)  # wrong
"""


def test_mypy_flags_the_mistakes_in_a_script_and_nothing_else(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    python = os.environ.get("GEOGENVAR_INSTALLED_PYTHON", sys.executable)
    command = [sys.executable, "-m", "mypy", "--python-executable", python, "script.py"]
    cache = ["--cache-dir", str(ROOT / ".mypy_cache" / "user")]
    run = subprocess.run(command + cache, cwd=tmp_path, capture_output=True, text=True)
    flagged = {int(line) for line in re.findall(r"^script.py:(\d+): error", run.stdout, re.M)}
    wrong = {k for k, line in enumerate(SCRIPT.splitlines(), 1) if line.endswith("# wrong")}
    assert flagged == wrong, run.stdout + run.stderr


def test_the_names_that_types_allow_are_those_of_the_records():
    assert set(words(MeasureName)) == set(MEASURES)
    assert set(words(StatisticName)) == set(STATISTICS)


def test_no_public_function_takes_just_anything():
    functions = [getattr(ggv, name) for name in ggv.__all__]
    vague = [
        f"{function.__name__}({name})"
        for function in filter(inspect.isfunction, functions)
        for name, parameter in inspect.signature(function).parameters.items()
        if str(parameter.annotation) in ("typing.Any", "Any")
    ]
    assert vague == ["resources(client)"]  # Dask is optional, so its class cannot be named.
