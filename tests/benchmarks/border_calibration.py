"""False alarms and power of `barrier_test` and `find_populations`, on forward simulations.

python -m tests.benchmarks.border_calibration lines|populations [DATA_SETS]

The limits of both were chosen on the landscapes numbered below 100. These are others.
"""

import sys
import warnings

import numpy as np
import shapely
from shapely import affinity

import geogenvar as ggv
from tests.borders.river import DESIGNS, RIVER, drawn, east, landscape
from tests.population import SIDE

FIRST = 100


def data_sets(count, permeability, design, n, n_loci, landscapes=50):
    """Each landscape is sampled several times. Every other one without a river has no shores."""
    for k in range(count):
        number, rng = k % landscapes, np.random.default_rng([k, DESIGNS.index(design), n])
        shores = permeability is not None or number % 2 == 0
        whole = landscape(FIRST + number, permeability, "snp" if n_loci > 20 else "repeat", shores)
        yield drawn(whole, design, n, n_loci, rng), rng


def anywhere(rng):
    """A part of the river, turned and shifted: often a dead end, or near an edge."""
    part = shapely.LineString(RIVER.coords[: rng.integers(40, 102)])
    turned = affinity.rotate(part, rng.uniform(0, 360))
    return affinity.translate(
        turned, *(rng.uniform(0.2, 0.8, 2) * SIDE - turned.centroid.coords[0])
    )


def p_value(field, line):
    if not line.intersects(shapely.multipoints(field.xy).convex_hull):
        return np.nan
    return ggv.barrier_test(field.samples(), line, permutations=199).table["p_value"][0]


def lines(count):
    cases = [(None, design, 150, 15, False) for design in DESIGNS]
    cases += [(None, "scattered", 150, 15, True), (None, "sites", 60, 15, True)]
    cases += [(0.05, "scattered", 100, 10, False), (0.2, "scattered", 150, 15, False)]
    cases += [(None, "scattered", 200, 1000, True)]
    for *case, moved in cases:
        sets = data_sets(count, *case, landscapes=10 if case[3] > 20 else 50)
        p_values = np.array([p_value(it, anywhere(rng) if moved else RIVER) for it, rng in sets])
        tested = np.isfinite(p_values).sum()
        print(*case, "anywhere" * moved, f"{(p_values <= 0.05).sum()} of {tested}", flush=True)


def populations(count):
    cases = [(None, "scattered", 200, 20), (0.05, "scattered", 200, 20)]
    cases += [(None, "scattered", 200, 1000), (0.05, "scattered", 200, 1000)]
    cases += [(None, design, 200, 20) for design in DESIGNS[1:]]
    cases += [(0.05, "sites", 200, 20), (None, "sites", 200, 1000), (None, "uneven", 200, 1000)]
    for number, case in enumerate(cases):
        counts, right, sure = [], [], []
        sets = count if number < 3 else count // 2
        for field, _ in data_sets(sets, *case, landscapes=10 if case[3] > 20 else 50):
            found = ggv.find_populations(field.samples())
            table, side = found.table, east(field.xy)
            majority = table.assign(side=side).groupby("population")["side"].transform("mean") > 0.5
            counts.append(found.n_populations)
            right.append(np.mean(majority == side))
            sure += [np.mean((majority == side)[table["probability"] >= 0.9])] * (counts[-1] > 1)
        counts, right = np.array(counts), np.array(right)
        text = f"populations 1, 2, ...: {np.bincount(counts)[1:]}"
        if case[0]:
            text += f"; with 85% on the right side: {((counts > 1) & (right >= 0.85)).sum()}"
            text += f"; right: {right[counts > 1].mean():.3f}, of the sure: {np.mean(sure):.3f}"
        print(*case, text, flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run, usual = {"lines": (lines, 200), "populations": (populations, 50)}[sys.argv[1]]
    with ggv.resources(threads=1):
        run(int(sys.argv[2]) if len(sys.argv) > 2 else usual)
