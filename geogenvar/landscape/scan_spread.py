"""How much a locus varies at the scales, and in the places, where a variable does.

Real loci do not share one covariance. Some vary more over long distances than others, or only in
a part of the area, and the model alone would take that for an effect of any smooth variable.
"""

from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats
from geogenvar.kriging.model import Kriging

# The broadest patterns are one band, and each further band is as wide as all before it.
_FIRST_BAND = 16


class Patterns(NamedTuple):
    """The eigenvectors of the precision, from broad to fine. The model makes them independent."""

    vectors: Floats  # (sites, patterns)
    whitening: Floats  # The same, scaled to give each a variance of 1.

    @classmethod
    def of(cls, model: Kriging) -> "Patterns":
        """All but those of the design."""
        sizes, vectors = (
            part[..., model.design.shape[1] :] for part in np.linalg.eigh(model.precision)
        )
        return cls(np.ascontiguousarray(vectors), vectors * np.sqrt(sizes.clip(0)))


class Spread(NamedTuple):
    """A variable's axes among the patterns and among the sites, with a weight for each."""

    in_patterns: Floats
    of_patterns: Floats
    in_sites: Floats
    of_sites: Floats

    @classmethod
    def of(cls, patterns: Patterns, columns: Floats) -> "Spread":
        """A weight is the variable's share there, raised for what fitting it takes away."""
        axes, sizes, _ = np.linalg.svd(patterns.whitening.T @ columns, full_matrices=False)
        axes, n = axes[:, sizes > 1e-6], len(axes)
        edges = _FIRST_BAND * 2 ** np.arange(10)
        band = np.searchsorted(edges[edges < 0.7 * n], np.arange(n), "right")
        share, in_sites = (axes**2).sum(axis=1), patterns.vectors @ axes
        weights = np.bincount(band, share) / np.bincount(band, 1 - share).clip(1e-9)
        local = (in_sites**2).sum(axis=1)
        left = local @ ((patterns.vectors**2).sum(axis=1) - local)
        return cls(axes, weights[band], in_sites, local * local.sum() / max(left, 1e-9))

    @property
    def degrees(self) -> float:
        """Of freedom, for the variance at the variable's scales."""
        return float(self.of_patterns.sum() ** 2 / max((self.of_patterns**2).sum(), 1e-300))

    def sums(self, in_patterns: Floats, in_sites: Floats) -> Floats:
        """For each row of whitened values, the squares that the variable explains.

        Then three estimates of what chance would explain: from the residuals at its scales, in its
        places, and everywhere.
        """
        along, (n, rank) = in_patterns @ self.in_patterns, self.in_patterns.shape
        by_scale = (in_patterns - along @ self.in_patterns.T) ** 2
        by_place = (in_sites - along @ self.in_sites.T) ** 2
        everywhere = by_scale.sum(axis=1) * rank / max(n - rank, 1)
        return np.array(
            [
                (along**2).sum(axis=1),
                by_scale @ self.of_patterns,
                by_place @ self.of_sites,
                everywhere,
            ]
        )
