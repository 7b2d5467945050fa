"""How soon the QGIS panel's curve follows a selection, and how long its window ever stands still.

Run `python -m tests.benchmarks.panel_speed`. It needs QGIS and Xvfb, as the plugin's tests do.
"""

import tempfile
from pathlib import Path

import numpy as np

from tests.qgis_plugin.programs import running_desktop
from tests.support import random_calls, random_positions, to_samples

INDIVIDUALS = 1000
SELECTIONS = [f"$id % 20 < {share}" for share in range(1, 20)]


def measure(qgis, folder, n_loci, alleles, analyse):
    rng, path = np.random.default_rng(1), folder / f"loci_{n_loci}.gpkg"
    calls = random_calls(rng, INDIVIDUALS, n_loci, alleles=alleles)
    to_samples(calls, random_positions(rng, INDIVIDUALS, extent=20_000)).to_file(path)
    qgis("new_project")
    qgis("longest_pause")
    qgis("drop", path=path)
    qgis("press", text="Import")
    pauses = {"preview and import": qgis("longest_pause")}
    qgis("turn_to", page="explore")
    seconds = qgis("time_selections", expressions=SELECTIONS)
    pauses["explore"] = qgis("longest_pause")
    if analyse:
        qgis("turn_to", page="analyse")
        assert qgis("press", text="Analyse")["findings"]
        pauses["analysis and its layers"] = qgis("longest_pause")
    print(
        f"{INDIVIDUALS:,} individuals, {n_loci:,} loci: the curve follows in "
        f"{np.median(seconds):.2f} s, at worst {max(seconds):.2f} s. Longest pause of the window: "
        + ", ".join(f"{name} {pause:.2f} s" for name, pause in pauses.items())
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, running_desktop(Path(scratch)) as window:
        measure(window, Path(scratch), 20, 8, analyse=True)
        measure(window, Path(scratch), 5000, 2, analyse=False)
