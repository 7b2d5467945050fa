"""Krige values that are known for individuals, such as their ancestry, from the sites' means."""

from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats
from geogenvar.kriging.covariance import Inverse
from geogenvar.kriging.field import Between
from geogenvar.samples.sites import Sites


class KrigedMeans(NamedTuple):
    """Ordinary kriging with an exponential covariance, and noise that falls with a site's size."""

    xy: Floats
    between: Between
    range: float
    residuals: Floats
    means: Floats

    @classmethod
    def fit(cls, sites: Sites, values: Floats, between: Between) -> "KrigedMeans":
        """With the range and the noise that best predict each site from the others."""
        totals = np.column_stack([np.bincount(sites.of_individual, column) for column in values.T])
        means, distances = totals / sites.sizes[:, None], between(sites.xy, sites.xy)
        fits = []
        for reach in distances.max() * np.geomspace(0.03, 3, 5):
            for noise in np.geomspace(0.01, 10, 6):
                matrix = np.exp(-distances / reach) + np.diag(noise / sites.sizes + 1e-6)
                inverse = Inverse.of(matrix, np.ones((len(matrix), 1)))
                residuals = inverse.precision @ means
                error = np.square(residuals / inverse.precision.diagonal()[:, None]).sum()
                fits.append(
                    (error, cls(sites.xy, between, reach, residuals, inverse.effects @ means))
                )
        return min(fits, key=lambda fit: fit[0])[1]

    def at(self, xy: Floats) -> Floats:
        """The values at points, shaped (points, columns)."""
        parts = np.array_split(xy, 1 + len(xy) // 4000)
        shared = (np.exp(-self.between(part, self.xy) / self.range) for part in parts)
        return np.vstack([near @ self.residuals + self.means for near in shared])
