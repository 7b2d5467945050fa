"""Sites on a plane, each at the centre of its individuals."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Floats, Ints


class Sites(NamedTuple):
    """Sites sorted by position, so that nothing depends on the order of the individuals."""

    xy: Floats
    of_individual: Ints

    @classmethod
    def of(cls, xy: Floats, labels: Any = None) -> "Sites":
        """One site for each position, or one at the centre of those that share a label."""
        if labels is None:
            positions, index = np.unique(xy, axis=0, return_inverse=True)
            return cls(positions, index.ravel())
        group = pd.factorize(labels, sort=True)[0]
        order = np.lexsort((xy[:, 1], xy[:, 0]))
        sums = [np.bincount(group[order], axis[order]) for axis in xy.T]
        centres = np.column_stack(sums) / np.bincount(group)[:, None]
        order = np.lexsort((centres[:, 1], centres[:, 0]))
        return cls(centres[order], np.argsort(order)[group])

    @property
    def sizes(self) -> Ints:
        """The individuals at each site."""
        return np.bincount(self.of_individual)

    @property
    def first(self) -> Ints:
        """The first individual of each site."""
        return np.unique(self.of_individual, return_index=True)[1]
