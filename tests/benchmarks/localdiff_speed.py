"""LocalDiff on 1,000 sites with a 200 × 200 surface, beside one eigendecomposition of that size.

python -m tests.benchmarks.localdiff_speed
"""

import warnings

import numpy as np

import geogenvar as ggv
from tests.benchmarks.support import best_time
from tests.localdiff.scenarios import SQUARE, positions, simulate


def analyse(samples):
    surface = ggv.local_diff(samples).surface(0.05, within=SQUARE, mask_distance=np.inf)
    assert np.isfinite(surface.values).sum() == 200 * 200


def main():
    warnings.simplefilter("ignore", ggv.GeogenvarWarning)
    rng = np.random.default_rng(1)
    xy = positions("scattered", rng, 1000)
    samples = simulate(xy, rng, n_loci=2000, migration=8)
    ggv.local_diff(samples[:30])  # Compile the kernels.
    matrix = np.exp(-np.hypot(*(xy[:, None] - xy).T) / 5)
    eigh = best_time(lambda: np.linalg.eigh(matrix), 10)[0]
    ours = best_time(lambda: analyse(samples), 2)[0]
    print(f"eigh {eigh:.3f} s, LocalDiff {ours:.1f} s: {ours / eigh:.0f} times (at most 150)")


if __name__ == "__main__":
    main()
