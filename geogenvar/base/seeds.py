"""Seeds. The default is fixed, so the same call gives the same output."""

import numpy as np

from geogenvar.base.errors import check_integer

DEFAULT_SEED = 0


def seeded(seed: int | None) -> tuple[int, np.random.Generator]:
    """A seed, which is the default one if there is none, and its generator."""
    seed = DEFAULT_SEED if seed is None else check_integer("seed", seed)
    return seed, np.random.default_rng(seed)
