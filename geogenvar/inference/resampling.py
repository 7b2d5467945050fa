"""The bootstrap over loci."""

from typing import Any

import numpy as np

from geogenvar.base.arrays import Floats, ratio
from geogenvar.base.errors import check_integer, check_probability, warn
from geogenvar.base.runtime import require_memory

FEW_LOCI = 10


def resample_loci(
    sums: Floats, replicates: int, rng: np.random.Generator, inflation: float
) -> Floats:
    """How each draw of loci moves the pooled curve, shaped (replicates, bins).

    `sums` holds the numerators and the denominators, shaped (2, bins, loci). With missing calls
    their ratio is not quite a mean of pair values, so the moves are added to the estimate itself.
    Linked loci vary together, so the moves are widened by the `inflation` of their variance.
    """
    n_bins, n_loci = sums.shape[1:]
    require_memory(32.0 * replicates * n_bins, f"{replicates:,} replicates", "Use fewer")
    if n_loci < FEW_LOCI:
        warn(f"Intervals from only {n_loci} loci are too narrow. Take them as a rough guide.")
    draws = (
        np.bincount(rng.integers(n_loci, size=n_loci), None, n_loci) for _ in range(replicates)
    )
    # einsum adds in one order, where BLAS's depends on its threads.
    pooled = np.array([ratio(*np.einsum("skl,l->sk", sums, 1.0 * counts)) for counts in draws])
    return (pooled - ratio(*sums.sum(axis=2))) * inflation**0.5


def checked_draws(option: str, draws: Any, level: Any) -> int:
    """A number of random draws that is enough for a two-sided interval at `level`."""
    return check_integer(
        option, draws, int(np.ceil(2 / (1 - check_probability("level", level)) - 1e-9)) - 1
    )
