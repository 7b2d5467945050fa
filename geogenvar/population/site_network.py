"""The mean of a value over each individual's neighbours."""

from typing import Any, NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats, Ints
from geogenvar.base.choices import Network
from geogenvar.base.errors import InputError, warn
from geogenvar.samples.sites import Sites
from geogenvar.space.networks import neighbour_matrix

FEWEST_NODES = 5


class SiteNetwork(NamedTuple):
    """A network among sites. An individual's lag is the mean of its neighbouring sites' means."""

    weights: Any  # Sparse, between sites. Each row adds up to 1.
    members: Any  # Sparse, shaped (sites, individuals).
    sizes: Ints

    @classmethod
    def of(
        cls,
        xy: Floats,
        labels: Ints | None,
        network: Network,
        neighbours: int | None,
        max_distance: float | None,
    ) -> "SiteNetwork":
        """Join the sites that `labels` name, or else the distinct positions."""
        from scipy.sparse import coo_array, diags_array

        sites = Sites.of(xy, labels)
        count = len(sites.xy)
        if len(np.unique(sites.xy, axis=0)) < count:
            raise InputError("Some sites have the same centre. Merge them, or leave out `sites=`.")
        if count < FEWEST_NODES:
            raise InputError(
                f"A network needs {FEWEST_NODES} sites or positions, and there are {count}. "
                "Use pca instead."
            )
        if (neighbours or 0) > count - 2:
            raise InputError(
                f"With {count:,} sites or positions, use `neighbours={count - 2}` or fewer."
            )
        links = neighbour_matrix(sites.xy, network, neighbours or 0, max_distance or 0)
        degrees = links.sum(axis=1)
        if not degrees.any() or degrees.min() == count - 1:
            fault = (
                "Everyone is a neighbour of everyone" if degrees.any() else "Nobody has a neighbour"
            )
            raise InputError(f"{fault}. Change `max_distance=` or `neighbours=`.")
        if alone := int(sites.sizes[degrees == 0].sum()):
            warn(
                f"{alone:,} individuals have no neighbour, and add nothing. Raise `max_distance=`."
            )
        members = coo_array((np.ones(len(xy)), (sites.of_individual, np.arange(len(xy))))).tocsr()
        return cls(diags_array(1 / np.maximum(degrees, 1)) @ links, members, sites.sizes)

    def mutual(self, values: Floats) -> Floats:
        """(W + Wᵀ)/2 times some values of the individuals, W being the matrix that gives lags."""
        sums, sizes = self.members @ values, self.sizes.reshape(-1, *[1] * (values.ndim - 1))
        return self.members.T @ (self.weights @ (sums / sizes) + self.weights.T @ sums / sizes) / 2
