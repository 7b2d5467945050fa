"""The result of a correlogram: its table, its reading and its plot."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd

from geogenvar.analysis.tested import CurveResult
from geogenvar.analysis.wording import ONE_TEST, in_words, site_verdict, span, subject
from geogenvar.base.errors import InputError
from geogenvar.base.runtime import Compute, resources
from geogenvar.correlograms.panels import CorrelogramPanels
from geogenvar.genetics.statistics import STATISTICS
from geogenvar.inference.envelopes import describe_permuted_units, untestable
from geogenvar.inference.verdict import LEVEL
from geogenvar.plotting.curves import (
    draw_classes,
    draw_envelope,
    draw_parts,
    draw_raw,
    envelope_label,
    finish_curves,
    mark_classes,
    small_classes,
)
from geogenvar.sampling.clonality import repeated_unit
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Correlogram(CurveResult):
    """Genetic similarity by distance class.

    `table` has `lower`, `upper`, `distance` (the mean over the class's pairs), `n_pairs` and
    `value`. Permutations add the envelope `null_low` and `null_high`, the one-tailed `p_value`
    (more alike than by chance) and `p_negative` (less alike), and `p_two_tailed`. A bootstrap adds
    `ci_low` and `ci_high`, and clone weights add their sum, `effective_pairs`. An empty class holds
    NaN.
    """

    _name = "correlogram"
    _title = "Correlogram"

    t_squared: float
    """T² of the whole correlogram; NaN without permutations."""
    p_value: float
    """The share of permutations with as large a T²; NaN without permutations."""
    x_intercept: float
    """Where the curve first falls to the level of no structure; NaN if it starts at or below that
    level, or never reaches it."""
    _baseline: float
    _parts: dict[str, pd.DataFrame]
    _rerun: Any = None  # A `Rerun`, if this came from `correlogram` itself.

    @cached_property
    def raw(self) -> "Correlogram":
        """The curve without clone weights, with its own tests, computed on first use."""
        return self._again().raw() if self._options["clones"] else self

    def panels(
        self, *, alleles: bool | None = None, **compute: Unpack[Compute]
    ) -> CorrelogramPanels:
        """The curve, envelope and T² of each locus or allele, under the same permutations.

        Parameters
        ----------
        alleles : bool, optional
            A curve for each allele against the rest. That is the default if a `locus` was named.
        **compute
            `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

        Returns
        -------
        CorrelogramPanels
            Its plot is like Smouse and Peakall's Figs. 4 to 6.

        Examples
        --------
        >>> import geogenvar as ggv
        >>> r = ggv.correlogram(ggv.read("data/plants.csv"), permutations=19, seed=1)
        >>> len(r.panels().tests)
        40
        """
        with resources(**compute):
            by_allele = self._options["locus"] is not None if alleles is None else alleles
            return self._again().panels(self, by_allele)

    @property
    def by_locus(self) -> pd.DataFrame:
        """The `value` for each `locus` and class."""
        return self._part("by_locus")

    @property
    def by_allele(self) -> pd.DataFrame:
        """The `value` for each `locus`, `allele` and class, the other alleles taken as one."""
        return self._part("by_allele")

    def summary(self) -> str:
        inside, apart = self._quotable()
        if inside.empty and apart.empty:
            return "No pair falls in any class."
        apart = apart.iloc[int(len(apart) > 1 and apart["upper"].iloc[0] == 0) :]
        values = self._within_sites(3)
        for first in apart.iloc[:1].to_dict("records"):
            where = span(self._length, first["lower"], first["upper"])
            test = f" (one-tailed p = {first['p_value']:.3g})" if "p_value" in first else ""
            values.append(f"{first['value']:.3g} among pairs {where}{test}")
        text = f"{self._label()} is {in_words(values)}"
        text += (
            f", each {repeated_unit(self._options['clones'])} counting once. "
            if self._options["clones"]
            else ". "
        )
        alpha = self._options.get("alpha", LEVEL)
        text += site_verdict(inside, alpha)
        whole = "The correlogram between sites" if len(inside) else "The correlogram as a whole"
        if self._options["permutations"] and (
            fault := untestable(self._options, alpha, self.p_value)
        ):
            return text + fault
        if not self._gives_verdict and self._options["permutations"]:
            return text + ONE_TEST
        if np.isnan(self.p_value):
            text += (
                f"{whole} {'could not be' if self._options['permutations'] else 'was not'} tested."
            )
        elif self.p_value <= alpha:
            text += f"{whole} departs from chance ({self._test()})."
        else:
            return f"{text}{whole} is consistent with chance ({self._test()})."
        if not np.isnan(self.x_intercept):
            text += (
                f" It first crosses {self._baseline:.3g} at {self._length(self.x_intercept)}, a "
                "distance that depends on the classes and on the extent sampled."
            )
        return text

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the curve with its envelope and intervals, over any loci or alleles asked for."""
        ax, table = figures.axes(ax), self._table
        if self._parts:
            name, part = list(self._parts.items())[-1]
            draw_parts(
                ax, table["distance"], part["value"], "loci" if name == "by_locus" else "alleles"
            )
        self._draw(ax, self._label(), explain=True)
        if self._options["clones"] and self._rerun is not None:
            draw_raw(ax, self.raw._table.dropna(subset="value"), figures.plain(self._label()))
        mark_classes(ax, table)
        finish_curves(ax, figures.plain(self._label()), self._provenance.unit, self._baseline)
        return ax

    def _draw(self, ax: Any, label: str, explain: bool, envelope: bool = True) -> None:
        table = self._table.dropna(subset="value")
        colour = draw_classes(ax, table, figures.plain(label))
        if envelope and "null_low" in table:
            note = envelope_label(self._options["quantiles"]) if explain else None
            draw_envelope(ax, table, note, colour)
        if "ci_low" in table:
            table = table[~small_classes(table)]
            note = "95% bootstrap interval" if explain else None
            ax.vlines(
                table["distance"],
                table["ci_low"],
                table["ci_high"],
                colour,
                linewidth=1,
                label=note,
            )

    def _again(self) -> Any:
        if self._rerun is None:
            raise InputError("This is a part of another result. Call correlogram on its samples.")
        return self._rerun

    def _label(self) -> str:
        return STATISTICS[self._options["statistic"]].label + subject(self._options)

    def _test(self) -> str:
        count = self._options["permutations"]
        return f"T² = {self.t_squared:.1f}, p = {self.p_value:.3g}, {count:,} permutations" + (
            f" of {describe_permuted_units(self._options)}" if self._options["sites"] else ""
        )

    def _part(self, option: str) -> pd.DataFrame:
        if option not in self._parts:
            what = option.replace("_", " ")
            raise InputError(f"This correlogram has no values {what}. Ask with `{option}=True`.")
        return self._parts[option].copy()
