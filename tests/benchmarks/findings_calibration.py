"""How often the findings say what was simulated. Give the number of data sets of each kind."""

import sys
import warnings

import numpy as np

import geogenvar as ggv
from tests.population import population

CLAIMS = {
    "isolation by distance": lambda lines: "? There is " in lines[0],
    "a direction": lambda lines: "? No direction" not in lines[1] and "? These" not in lines[1],
    "low gene flow": lambda lines: "? Gene flow" in lines[2],
    "the true barrier": lambda lines: "band from north to south through the centre" in lines[2],
}


def findings(kind, rng):
    """Of 70 individuals at 500 SNPs. The barrier stops 98% of the steps across it."""
    land = population(rng, 500, size=1500, barrier=0.02 if kind == "barrier" else None)
    field = land.scattered(70, rng)
    samples = (field.shuffled(rng) if kind == "none" else field).samples()
    return ggv.analyze(samples, permutations=199, seed=1, resolution=250).findings


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    count = int(sys.argv[1]) if sys.argv[1:] else 20
    for number, kind in enumerate(("none", "distance", "barrier")):
        said = [findings(kind, np.random.default_rng([number, run])) for run in range(count)]
        print(kind, {claim: sum(map(made, said)) for claim, made in CLAIMS.items()}, flush=True)
