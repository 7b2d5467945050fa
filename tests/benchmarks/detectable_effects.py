"""How often an effect of the size that a negative finding names is in fact shown. It should be 80%.

python -m tests.benchmarks.detectable_effects [DATA_SETS]
"""

import sys
import warnings

import numpy as np

import geogenvar as ggv
from tests.population import population
from tests.variography.landscapes import isotropy_p_value, structured


def sp(rng, count):
    """Sp is taken from 800 individuals, and tested on 80 others."""
    for sigma in (0.042, 0.06):
        whole = population(rng, 12, markers="microsatellite", sigma=sigma, generations=60)
        true = ggv.kinship_slope(whole[:800].samples(), permutations=0).sp
        parts = (whole[800:].scattered(80, rng).samples() for _ in range(count))
        slopes = [ggv.kinship_slope(part, permutations=199) for part in parts]
        least = np.median([slope.detectable for slope in slopes])
        shown = sum(slope.p_value <= 0.05 for slope in slopes)
        print(f"Sp {true:.4f}, detectable {least:.4f}: shown in {shown} of {count}", flush=True)


def direction(rng, count):
    tests = [ggv.anisotropy(structured(rng), permutations=199) for _ in range(5)]
    least = np.median([test.detectable for test in tests])
    parts = (
        structured(rng, reach=30 * least**0.5, axis=rng.uniform(0, 180), ratio=least)
        for _ in range(count)
    )
    shown = sum(isotropy_p_value(part, rng) <= 0.05 for part in parts)
    print(f"Ratio of ranges {least:.2f}: shown in {shown} of {count}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ggv.GeogenvarWarning)
    for check in (sp, direction):
        check(np.random.default_rng(25), int(sys.argv[1]) if sys.argv[1:] else 50)
