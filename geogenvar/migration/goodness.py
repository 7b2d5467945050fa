"""How well the model of gene flow fits each site."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from geogenvar.analysis.results import TableResult
from geogenvar.base.arrays import Floats
from geogenvar.base.errors import check_integer
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GeneFlowFit(TableResult):
    """A row for each site, which may be one individual; see `GeneFlow`."""

    _name = "gene_flow_fit"
    _title = "Fit of the model of gene flow"
    _shown: ClassVar[str] = "misfit"

    _observed: Floats
    _fitted: Floats

    def summary(self) -> str:
        worst = ", ".join(self._table.nlargest(3, "misfit")["id"])
        return (
            f"Beyond each site's own mean, the model explains {self._r_squared():.0%} of the "
            f"variance in dissimilarity. It misses {worst} most."
        )

    def plot(self, ax: "Axes | None" = None, *, named: int = 3) -> Axes:
        """Draw each pair's observed against its fitted dissimilarity.

        The pairs of the `named` sites that the model misses most are in colour. Such individuals
        may be migrants, or have the wrong coordinates.
        """
        ax, pairs = figures.axes(ax), np.triu_indices(len(self._table), 1)
        dots: dict[str, Any] = {"linewidths": 0, "rasterized": True}
        ax.scatter(self._fitted[pairs], self._observed[pairs], 5, "#aaaaaa", alpha=0.5, **dots)
        worst = np.argsort(-self._table["misfit"].to_numpy())[: check_integer("named", named)]
        for rank, site in enumerate(worst):
            x, y = (np.delete(matrix[site], site) for matrix in (self._fitted, self._observed))
            label = figures.plain(self._table["id"].iloc[site])
            ax.scatter(x, y, 12, label=label, **figures.series_style(rank), **dots)
        middle = float(self._fitted[pairs].mean())
        ax.axline((middle, middle), slope=1, color="black", lw=0.8)
        ax.set_xlabel("Fitted dissimilarity")
        ax.set_ylabel("Observed dissimilarity")
        if named:
            ax.legend(title="Missed most", frameon=False, fontsize="small")
        ax.spines[["top", "right"]].set_visible(False)
        return ax

    def _r_squared(self) -> float:
        """Each site's own noise would flatter the fit, so both matrices lose their sites' means."""
        count, squares = len(self._table), []
        for matrix in (self._observed - self._fitted, self._observed):
            own = matrix.sum(axis=1) / (count - 2) - matrix.sum() / (2 * (count - 1) * (count - 2))
            squares.append((np.triu(matrix - own - own[:, None], 1) ** 2).sum())
        return max(0, 1 - squares[0] / squares[1]) if squares[1] else 0
