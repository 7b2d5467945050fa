"""Classical multidimensional scaling of the similarity between sites."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import shapely

from geogenvar.analysis.results import TableResult
from geogenvar.base.errors import InputError, check_integer
from geogenvar.base.runtime import serially
from geogenvar.localdiff.site_data import SiteData
from geogenvar.space.lines import principal_coordinates
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scaling(TableResult):
    """A point for each site, with its principal coordinates `MDS1`, `MDS2` and so on."""

    _name = "local_diff_scaling"
    _title = "Multidimensional scaling"
    _shown: ClassVar[str] = "MDS1"

    shares: tuple[float, ...]
    """Each axis's eigenvalue over the sum of the positive ones."""

    def summary(self) -> str:
        return (
            f"The first {len(self.shares)} axes hold {sum(self.shares):.1%} of the dissimilarity "
            "between sites. Isolation by distance alone bends them into an arch or a saddle."
        )

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the first two axes, with sites coloured by their place along the study area."""
        ax, table = figures.axes(ax), self._table
        along = principal_coordinates(shapely.get_coordinates(table.geometry))[:, 0]
        dots = ax.scatter(table["MDS1"], table["MDS2"], 24, along - along.min(), cmap=figures.RAMP)
        ax.set(xlabel=f"MDS1 ({self.shares[0]:.1%})", ylabel=f"MDS2 ({self.shares[1]:.1%})")
        ax.set_aspect("equal", "datalim")
        ax.spines[["top", "right"]].set_visible(False)
        scale = ax.figure.colorbar(dots, ax=ax).ax.yaxis
        figures.length_axis(scale, "Position on the long axis of the area", self._provenance.unit)
        return ax


def scaling_of(site_data: SiteData, components: int) -> Scaling:
    """Do the work of `LocalDiff.scaling`."""
    if check_integer("components", components, 2) >= len(site_data.xy):
        raise InputError(f"There are {len(site_data.xy):,} sites. Use fewer `components=`.")
    squares = site_data.similarity.dissimilarity
    means = squares.mean(axis=0)
    centred = (np.add.outer(means, means) - means.mean() - squares) / 2
    sizes, axes = serially(lambda: np.linalg.eigh(centred))
    sizes, axes = np.maximum(0, sizes[::-1]), axes[:, ::-1][:, :components]
    signs = np.sign(axes[np.abs(axes).argmax(axis=0), range(components)])
    scores = axes * signs * sizes[:components] ** 0.5
    columns: dict[str, Any] = {f"MDS{k + 1}": column for k, column in enumerate(scores.T)}
    return Scaling(
        _provenance=site_data.provenance,
        _options=site_data.options | {"components": components},
        _table=site_data.layer(**columns),
        shares=tuple((sizes[:components] / sizes.sum()).tolist()),
    )
