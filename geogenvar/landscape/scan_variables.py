"""What each variable does over all loci together, and how well it can be told from space."""

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Floats
from geogenvar.inference.significance import tail_probability
from geogenvar.inference.spectral import moran_basis, random_signs
from geogenvar.inference.verdict import LEVEL
from geogenvar.kriging.model import Kriging
from geogenvar.kriging.strength import Residuals, Strength
from geogenvar.landscape.variables import orthonormal

# A variable with this share in one trend, or between populations, can hardly be tested.
TREND = 0.8
# Space is the populations, and a broad spatial pattern for each so many sites.
_SITES_A_PATTERN = 5
# A p-value that may decide a verdict gets this many times the randomisations.
_MORE = 20


class Overall:
    """The model's sums over loci, in the spatial patterns of its sites."""

    def __init__(self, model: Kriging) -> None:
        xy = model.field.sites.xy
        self.model, self.basis = model, moran_basis(xy)
        self.plane = np.hstack([model.design, (xy - xy.mean(axis=0)) / np.ptp(xy, axis=0).max()])
        # Real populations differ more from end to end than the model expects, and a variable with
        # a slope would take the credit. So the test is blind to a slope too.
        self.flat = orthonormal(self.plane)
        pulled = self.flat.T @ model.precision
        inverse = np.linalg.pinv(pulled @ self.flat, 1e-9, hermitian=True)
        rest = np.eye(len(xy)) - self.flat @ inverse @ pulled
        self.rest, self.residuals = rest, Residuals.of(model)

    def test(self, columns: Floats, permutations: int, seed: int) -> list[float]:
        """A variable's strength, its interval, and its p-value among patterns of the same grain."""
        # Ranks, since no randomisation of a variable with a few extreme sites has such sites.
        columns = pd.DataFrame(columns).rank().to_numpy() / len(columns)
        columns = columns - self.flat @ (self.flat.T @ columns)
        strength = Strength.of(self.residuals.sums(self.rest @ columns))
        if not permutations:
            return [strength.value, *strength.interval, np.nan]
        parts, basis = self.basis.T @ columns, self.rest @ self.basis
        seen, expected = (
            basis.T @ side.sum(axis=0) @ basis * (parts @ parts.T) for side in self.residuals[:2]
        )
        for count in permutations, _MORE * permutations:
            strengths = np.concatenate(
                [
                    (signs @ seen * signs).sum(axis=1) / (signs @ expected * signs).sum(axis=1)
                    for signs in random_signs(len(parts), count, np.random.default_rng(seed))
                ]
            )
            p_value = float(tail_probability(strengths[0], strengths[1:], "high"))
            if p_value > 2 * LEVEL:
                break
        return [strength.value, *strength.interval, p_value]

    def shares(self, columns: Floats) -> dict[str, float]:
        """Of the variance between sites, by adjusted R², as in partial redundancy analysis."""
        gram = self.model.moments.gram
        broad = self.basis[:, -(len(gram) // _SITES_A_PATTERN) :]
        space = np.hstack([self.model.design, broad])
        own, spatial, both = (
            adjusted_r2(gram, it) for it in (columns, space, np.hstack([columns, space]))
        )
        return {"environment": both - spatial, "space": both - own, "both": own + spatial - both}

    def trend(self, columns: Floats) -> float:
        """The share of a variable that one slope across the area and the populations explain."""
        return float(np.clip(adjusted_r2(columns @ columns.T, self.plane), 0, 1))


def adjusted_r2(gram: Floats, predictors: Floats) -> float:
    """Ezekiel's, for some responses with these products between sites."""
    axes, n = orthonormal(predictors - predictors.mean(axis=0)), len(gram)
    total, degrees = gram.trace() - gram.sum() / n, n - 1 - axes.shape[1]
    if degrees < 1 or total <= 0:
        return np.nan
    return float(1 - (1 - (gram @ axes * axes).sum() / total) * (n - 1) / degrees)


def correlation(one: Floats, other: Floats) -> float:
    """|r| between two variables. With classes, the largest that any mixture of them has."""
    axes = [orthonormal(columns - columns.mean(axis=0)) for columns in (one, other)]
    return float(np.linalg.svd(axes[0].T @ axes[1], compute_uv=False).max(initial=0))
