"""The accuracy of `locate`, and its false alarms, on populations simulated forward in time.

python -m tests.benchmarks.origin_accuracy
"""

import os
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import geogenvar as ggv
from tests.borders.placing import placed_and_true, swapped
from tests.borders.river import drawn, landscape

# The design, the markers, the permeability of a river, and the number of data sets.
CASES = [
    ("scattered", "repeat", None, 10),
    ("scattered", "repeat", 0.05, 10),
    *((design, "repeat", None, 4) for design in ("sites", "relatives", "gaps", "uneven")),
    *((design, "snp", None, 3) for design in ("sites", "gaps")),
    ("relatives", "snp", 0.05, 3),
]


def simulated(design, markers, barrier, seed):
    whole, rng = landscape(seed, barrier, markers), np.random.default_rng(seed)
    field = drawn(whole, design, 300, 1000, rng)
    # The draw shuffles the loci, and the unknowns must have them in the same order.
    order = np.random.default_rng(seed).permutation(whole.calls.shape[1])
    whole = replace(whole, calls=whole.calls[:, order])
    errors, nearest, covered, fits = placed_and_true(field, whole, 100, rng)
    moved, rows = swapped(field, rng)
    named = ggv.locate(moved.samples()).table["misfit"]
    return {
        "error_ratio": np.median(errors) / np.median(nearest),
        "covered": covered.mean(),
        "fit_nowhere": 1 - fits.mean(),
        "false_misfits": named.drop(rows).sum(),
        "swaps_found": named[rows].mean(),
    }


def real(folder):
    files = folder / "wolves"
    wolves = ggv.read(files / "wolves.bed", coords=files / "wolves.coord", crs=4326)
    print("Wolves:", ggv.locate(wolves).summary())
    files = folder / "lobsters"
    lobsters = ggv.read(files / "lobsters.csv", coords=files / "sites.csv")
    placed = ggv.locate(lobsters, habitat="sea")
    sites, table = lobsters.frame.geometry, placed.table
    right = in_mediterranean(table.x, table.y) == in_mediterranean(sites.x.values, sites.y.values)
    print(f"Lobsters: {right.sum()} of {len(right)} in the right basin.", placed.summary())


def in_mediterranean(longitude, latitude):
    return (latitude < 46) & ((longitude > 0) | ((longitude > -5.6) & (latitude < 41)))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for *case, count in CASES:
        means = pd.DataFrame([simulated(*case, seed) for seed in range(count)]).mean()
        print(*case, count, means.round(3).to_dict(), flush=True)
    if "GEOGENVAR_REFERENCE_DATA" in os.environ:
        real(Path(os.environ["GEOGENVAR_REFERENCE_DATA"], "real"))
