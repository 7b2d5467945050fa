"""One empirical variogram, as numbers, words and a plot."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from geogenvar.analysis.classes import with_sites
from geogenvar.analysis.tested import CurveResult
from geogenvar.analysis.wording import ONE_TEST, in_words, site_verdict
from geogenvar.base.arrays import Ints
from geogenvar.base.errors import InputError, holding_warnings
from geogenvar.genetics.measures import MEASURES
from geogenvar.inference.envelopes import Envelope, tested, untestable
from geogenvar.pairs.selection import Selection
from geogenvar.pairs.weighted import GivenWeights
from geogenvar.plotting.curves import (
    draw_classes,
    draw_envelope,
    draw_parts,
    draw_raw,
    envelope_label,
    finish_variogram,
    small_classes,
)
from geogenvar.sampling.clonality import repeated_unit
from geogenvar.variography.estimator import Estimator
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

MONOMORPHIC = "The data are monomorphic: individuals do not differ, so there is nothing to study."


class Source(NamedTuple):
    """What it takes to go over a curve's pairs again."""

    method: Estimator
    selection: Selection
    bins: Ints  # The bin of each row of the table.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EmpiricalCurve(CurveResult):
    """The numbers, words and plot of a `Variogram`, which is all that fitting needs of it."""

    _name = "variogram"
    _title = "Variogram"

    conventional: float
    """The usual estimate of the same diversity, which ignores space."""
    _by_locus: pd.DataFrame | None
    _source: Source

    @property
    def by_locus(self) -> pd.DataFrame:
        """A row for each locus and class: the pairs typed at it, `value` and `conventional`."""
        if self._by_locus is None:
            raise InputError("This variogram has no values by locus. Ask with `by_locus=True`.")
        return self._by_locus.copy()

    @property
    def p_value(self) -> float:
        """The two-sided global envelope test of the whole curve."""
        return tested(self._null).whole.p_value

    def summary(self) -> str:
        if self._source.method.monomorphic:
            return MONOMORPHIC
        inside, apart = self._quotable()
        if inside.empty and apart.empty:
            between = " of different genets" if self._table["n_pairs"].any() else ""
            return f"No pair{between} falls in any class."
        values = self._within_sites(4)
        ends = apart.iloc[[0, -1]].drop_duplicates("distance") if len(apart) else apart
        values += [f"{row.value:.4g} at {self._length(row.distance)}" for row in ends.itertuples()]
        text = (
            f"{MEASURES[self._options['measure']].label} is {in_words(values)}. The conventional "
            f"estimate is {self.conventional:.4g}."
        )
        if self._options["clones"]:
            text += (
                f" Pairs are weighted for clones: {self._provenance.n_individuals:,} samples count "
                f"as {self._source.method.n_units:,} {repeated_unit(self._options['clones'])}s."
            )
        text += " Pairs have the weights given." if "pair_weights" in self._options else ""
        return text if self._null is None else f"{text} {self._verdict()}"

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the curve, with its envelopes, its unweighted form and its loci if it has them."""
        ax, table = figures.axes(ax), self._table
        if self._by_locus is not None:
            draw_parts(
                ax, table["distance"].mask(small_classes(table)), self._by_locus["value"], "loci"
            )
        direction = self._options["direction"]
        label = "All directions" if direction is None else f"{direction:g}°"
        colour = draw_classes(ax, table, label + self._weighted)
        if self._weighted:
            draw_raw(ax, self._raw._table, label)
        if self._null is not None:
            name, whole = envelope_label(self._options["quantiles"]), self._null.whole
            draw_envelope(ax, table, name, colour)
            thin = {"color": colour, "linewidth": 0.6, "alpha": 0.6}
            lines = ax.plot(table["distance"], np.column_stack([whole.low, whole.high]), **thin)
            lines[0].set_label(f"Global {100 * (1 - self._options['alpha']):g}% envelope")
        finish_variogram(
            ax,
            table,
            self.conventional,
            MEASURES[self._options["measure"]].label,
            self._provenance.unit,
        )
        return ax

    @property
    def _weighted(self) -> str:
        """How the pairs are weighted, as the end of a label."""
        if self._options["clones"]:
            return ", weighted for clones"
        return ", weighted" if "pair_weights" in self._options else ""

    @cached_property
    def _raw(self) -> Self:
        """The curve without weights on its pairs, tested as this one was."""
        if not self._weighted:
            return self
        method, selection, bins = self._source
        with holding_warnings():  # They were given for this curve.
            method = method.unweighted()
        selection = selection.selection if isinstance(selection, GivenWeights) else selection
        sums, values = method.estimate(selection, "Variogram")
        within, null = method.exchange.within_sites(selection)[bins], None
        table = self._table[["lower", "upper", "distance", "n_pairs"]]
        table = with_sites(
            table.assign(distance=sums.distance[0, bins], value=values[bins]), within
        )
        if self._null is not None:
            testing = self._null.testing
            permuted = method.permuted(selection, testing.permutations, testing.seed)
            null = Envelope(permuted.take(bins), testing, small_classes(table))
            table = table.assign(**null.columns(), significant=null.progressive())
        kept = {k: v for k, v in self._options.items() if k not in ("pair_weights", "n_sites")}
        return replace(
            self,
            _options=kept | method.options,
            _table=table,
            conventional=method.conventional,
            _by_locus=None,
            _null=null,
            _within=within,
            _source=Source(method, selection, bins),
        )

    def _verdict(self) -> str:
        permutations, alpha = self._options["permutations"], self._options["alpha"]
        null, (inside, apart) = tested(self._null), self._quotable()
        text = null.verdict("the curve", self._options)
        if (permutations + 1) * alpha < 1:
            return text
        if not self._gives_verdict:
            return site_verdict(inside, alpha) + ONE_TEST
        text = site_verdict(inside, alpha) + text
        low = apart[apart["significant"]]
        if apart.empty or untestable(self._options, alpha, null.whole.p_value):
            return text
        if low.empty:
            return f"{text} The nearest class is not significantly more alike than chance."
        upper = low["upper"].iloc[-1]
        reach = f"up to {self._length(upper)} apart" if upper else "at the same position"
        who = "Sites" if len(inside) else "Individuals"
        if null.whole.p_value > alpha:
            return f"{text} Taken alone, {who.lower()} {reach} are more alike than chance."
        text += f" {who} {reach} are more alike than chance (progressive Bonferroni)."
        if len(low) < len(apart) and (permutations + 1) * alpha < len(low) + 1:
            text += " Testing farther classes takes more permutations."
        return text

    @cached_property
    def _between_sites(self) -> pd.DataFrame:
        """The classes without the pairs within sites. Those mostly within have no value."""
        method, selection, bins = self._source
        table = self._table
        if method.exchange.sites is not None and not method.exchange.coincident:
            sums, values = method.estimate(method.exchange.between_sites(selection), "Variogram")
            counts = {"n_pairs": sums.n_pairs[0, bins], "effective_pairs": sums.weight[0, bins]}
            table = table.assign(distance=sums.distance[0, bins], value=values[bins], **counts)
        return table.assign(value=table["value"].mask(self._within))
