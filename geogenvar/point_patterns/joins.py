"""The product densities of pairs of genotypes, and what each adds to the genetic curves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np
import pandas as pd

from geogenvar.analysis.results import TableResult
from geogenvar.analysis.wording import subject
from geogenvar.base.arrays import Floats, Ints, ratio
from geogenvar.base.errors import check_choice
from geogenvar.genetics.pair_statistic import PairStatistic
from geogenvar.genetics.recoding import Types
from geogenvar.genetics.statistics import STATISTICS
from geogenvar.inference.global_envelope import central_range
from geogenvar.pairs.kinds import ByKinds, KindValue
from geogenvar.pairs.permutations import sum_permuted
from geogenvar.pairs.sums import sum_pairs
from geogenvar.pairs.values import Constant
from geogenvar.pairs.weighted import Kernels
from geogenvar.plotting.curves import draw_joins, finish_curves
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

# Each join is permuted on its own, so only those of one allele, up to tetraploids, get envelopes.
MAX_PERMUTED = 15
SMOOTH = {"markersize": 4, "markevery": 0.12}
FIGURES = {
    "product_density": "Product density",
    "share": "Share of pairs",
    "pair_correlation": "Pair correlation g",
    **{name: STATISTICS[name].label for name in ("moran", "coancestry", "alleles_in_common")},
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class JoinCurves(TableResult):
    """A row for each two genotypes, `first` and `second`, and each `r`.

    `product_density` is J for that join, and `share` its part of their sum. `pair_correlation` is
    J relative to the two genotypes' densities. `moran`, `coancestry` and `alleles_in_common` are
    the share times the join's weight, and add up over the joins to those curves. With permutations
    and at most 15 joins, `share` and `pair_correlation` each have a `_null_low` and `_null_high`.
    """

    _name = "point_process_joins"
    _title = "Joins of a point process"

    _weights: dict[str, pd.DataFrame]
    _figure: str = "share"

    @property
    def weights(self) -> Mapping[str, pd.DataFrame]:
        """The weight of each two genotypes in each curve, by its name.

        "moran" is the paper's S, and "alleles_in_common" its T. With an allele, "mark_correlation"
        is its U over the squared allele frequency.
        """
        return MappingProxyType({name: table.copy() for name, table in self._weights.items()})

    def summary(self) -> str:
        filled = self._table.dropna(subset="moran")
        if filled.empty:
            return "No pair of typed individuals is within a bandwidth of any distance."
        nearest = filled[filled["r"] == filled["r"].min()]
        row = nearest.loc[nearest["moran"].abs().idxmax()]
        return (
            f"At {self._length(row['r'])}, Moran's I{subject(self._options)} is "
            f"{nearest['moran'].sum():.3g}. Its largest part, {row['moran']:.3g}, comes from "
            f"{row['first']} with {row['second']}, which are {row['share']:.1%} of the pairs."
        )

    def plot(self, ax: "Axes | None" = None, curve: str | None = None) -> Axes:
        """Draw a `curve`, "share" by default, for the six commonest joins. Parts get their sum."""
        curve = check_choice("curve", curve or self._figure, FIGURES)
        ax, table, label = figures.axes(ax), self._table, FIGURES[curve]
        draw_joins(ax, table, "r", curve, "share", **SMOOTH)
        if curve in self._weights:
            total = table.groupby("r")[curve].sum(min_count=1)
            ax.plot(total.index, total, color="black", linewidth=2, label="Sum of all joins")
        unit = "m⁻⁴" if self._provenance.unit == "m" else f"{self._provenance.unit}⁻⁴"
        label += f" at {self._options['locus']}" + (
            f" ({unit})" if curve == "product_density" else ""
        )
        baseline = 1 if curve == "pair_correlation" else 0
        finish_curves(ax, figures.plain(label), self._provenance.unit, baseline)
        return ax


def weight_matrices(types: Types, statistics: Mapping[str, PairStatistic]) -> dict[str, Floats]:
    """The value of a pair of each two types (eqs. 17 and 19, for any alleles and ploidy)."""
    shares = types.counts / types.counts.sum(axis=1, keepdims=True)
    centred = shares - statistics["moran"].frequencies
    weights = {k: centred @ centred.T / statistics[k].spread[0] for k in ("moran", "coancestry")}
    shared = np.zeros((len(shares), len(shares)))
    for counts in types.counts.T:
        shared += np.minimum.outer(counts, counts)
    return weights | {"alleles_in_common": shared}


def permute_joins(types: Types, kernels: Kernels, orders: Ints) -> Floats | None:
    """The kernel sum of each join, shaped (orders, joins, distances), unless joins are too many."""
    first, _, joins = types.joins()
    if len(first) > MAX_PERMUTED:
        return None
    indicators = [KindValue(types.of, joins == join) for join in range(len(first))]
    return sum_permuted(indicators, kernels, orders).total


def join_table(
    types: Types,
    kernels: Kernels,
    weights: Mapping[str, Floats],
    to_density: Floats,
    area: float,
    permuted: Floats | None,
    quantiles: Sequence[float],
) -> pd.DataFrame:
    """Tabulate the joins. `to_density` turns a kernel sum over unordered pairs into J."""
    first, second, joins = types.joins()
    selection = ByKinds(kernels, types.of, joins)
    sums = sum_pairs([Constant(len(types.of))], selection, label="Joins")
    totals, densities = sums.weight.reshape(len(first), -1), types.sizes / area
    poisson = (densities[first] * densities[second] * np.where(first == second, 1, 2))[:, None]

    def curves(totals: Floats) -> dict[str, Floats]:
        return {
            "share": ratio(totals, totals.sum(axis=-2, keepdims=True)),
            "pair_correlation": ratio(totals * to_density, poisson),
        }

    columns = {"n_pairs": sums.n_pairs, "product_density": totals * to_density, **curves(totals)}
    for name in ("moran", "coancestry", "alleles_in_common"):
        columns[name] = columns["share"] * weights[name][first, second][:, None]
    if permuted is not None:
        for name, null in curves(permuted[1:]).items():
            columns[f"{name}_null_low"], columns[f"{name}_null_high"] = central_range(
                null, quantiles
            )
    keys = types.join_names(kernels.n_bins) | {"r": np.tile(kernels.centres, len(first))}
    return pd.DataFrame(keys | {name: column.ravel() for name, column in columns.items()})
