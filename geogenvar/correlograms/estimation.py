"""From a statistic and its classes to a correlogram, and to its raw form and its panels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from geogenvar.analysis.classes import class_options, class_table, with_sites
from geogenvar.analysis.inputs import Provenance
from geogenvar.base.arrays import Floats, ratio
from geogenvar.base.choices import Resample, words
from geogenvar.base.errors import (
    InputError,
    check_choice,
    check_integer,
    format_names,
    holding_warnings,
    warn,
)
from geogenvar.base.runtime import report_progress
from geogenvar.correlograms.by_locus import bootstrap_interval, by_part, long_form, wide_form
from geogenvar.correlograms.panels import CorrelogramPanels
from geogenvar.correlograms.result import Correlogram
from geogenvar.genetics.gaps import has_gaps
from geogenvar.genetics.given_distances import GivenDistances
from geogenvar.genetics.pair_statistic import PairStatistic, combine
from geogenvar.genotypes.genotypes import natural_order
from geogenvar.inference.envelopes import Envelope, PermutationTest
from geogenvar.inference.exchange import Exchange
from geogenvar.inference.significance import WholeTest
from geogenvar.pairs.selection import Classes
from geogenvar.pairs.sums import sum_pairs
from geogenvar.pairs.values import PairValue, as_matrices_if_they_fit
from geogenvar.plotting.curves import small_classes

Statistic = PairStatistic | GivenDistances


@dataclass(frozen=True)
class Resampling:
    """The random part of a correlogram, with its options checked."""

    seed: int = 0
    testing: PermutationTest | None = None
    bootstrap: int = 0
    resample: Resample = "pairs"

    def __post_init__(self) -> None:
        check_integer("bootstrap", self.bootstrap)
        check_choice("resample", self.resample, words(Resample))

    @property
    def options(self) -> dict[str, Any]:
        """What a result records of it."""
        return ({"permutations": 0} if self.testing is None else self.testing._asdict()) | {
            "bootstrap": self.bootstrap,
            "resample": self.resample if self.bootstrap else None,
            "seed": self.seed if self.testing or self.bootstrap else None,
        }


def estimate(
    statistic: Statistic,
    classes: Classes,
    exchange: Exchange,
    resampling: Resampling,
    rng: np.random.Generator,
    provenance: Provenance,
    options: dict[str, Any],
    asked: Sequence[str] = (),
) -> Correlogram:
    """Compute a correlogram, and the parts `asked` for: "by_locus", "by_allele" or both."""
    curves = {}
    if isinstance(statistic, PairStatistic):
        curves = {name: by_part(statistic, classes, alleles=name == "by_allele") for name in asked}
    values: Sequence[PairValue] = statistic.pair_values()
    values, genets = (
        as_matrices_if_they_fit(values) if resampling.testing else values,
        statistic.genets,
    )
    sums = sum_pairs(values, classes, genets=genets, label="Correlogram")
    table, observed = class_table(classes, sums), combine(sums.mean)
    test = WholeTest(np.nan, np.nan)
    if genets is not None:
        table["effective_pairs"] = sums.weight[0, table.index]
    shuffles, draws = rng.spawn(2)
    table["value"] = observed[table.index]
    within = exchange.within_sites(classes)[table.index]
    table, null, testing = with_sites(table, within), None, resampling.testing
    if testing is not None:
        own = _own_variances(statistic, values)
        permuted = exchange.curves(values, classes, testing.permutations, shuffles, own)
        rows, alike = table.index.to_numpy(), statistic.record.alike
        null = Envelope.of_similarity(permuted.take(rows), testing, small_classes(table), alike)
        test = null.hotelling()
        if permuted.moments is None and testing.permutations < 2 * (filled := null.pooled.sum()):
            warn(f"T² has little power with so few `permutations=` for {filled} classes. Use more.")
        table = table.assign(**null.columns(), **null.other_tails())
    if resampling.bootstrap:
        table["ci_low"], table["ci_high"] = bootstrap_interval(
            statistic, classes, observed, resampling.bootstrap, resampling.resample, draws
        )[:, table.index]
    baseline = statistic.baseline()
    apart = table[(table["upper"] > 0) & ~within & ~small_classes(table)].dropna(subset="value")
    excess = (apart["value"].to_numpy() - baseline) * statistic.record.alike
    wide = [wide_form(part, table) for part in curves.values()]
    return Correlogram(
        _provenance=provenance,
        _options=statistic.options | class_options(classes) | exchange.options | options,
        _table=pd.concat([table, *wide], axis=1).reset_index(drop=True),
        t_squared=test.statistic,
        p_value=test.p_value,
        x_intercept=first_crossing(apart["distance"].to_numpy(), excess),
        _null=null,
        _within=within,
        _baseline=baseline,
        _parts={name: long_form(part, table) for name, part in curves.items()},
    )


def first_crossing(distance: Floats, excess: Floats) -> float:
    """Interpolate where a curve that starts above zero first reaches it."""
    below = np.flatnonzero(excess <= 0)
    if not len(below) or below[0] == 0:
        return np.nan
    (near, far), (above, under) = (
        array[below[0] - 1 : below[0] + 1] for array in (distance, excess)
    )
    return float(near + (far - near) * ratio(above, above - under))


def _own_variances(statistic: Statistic, values: Sequence[PairValue]) -> Floats | None:
    """Without gaps the divisor of r is Σ xᵢᵢ cᵢᵢ (eq. 15), which needs no pass over the pairs."""
    n = values[0].size
    if len(values) == 1 or (isinstance(statistic, PairStatistic) and has_gaps(statistic.genotypes)):
        return None
    blocks = np.array_split(np.arange(n), -(-n // 128))
    return np.concatenate([np.diagonal(values[1].tile(rows, rows)) for rows in blocks])


@dataclass(frozen=True)
class Rerun:
    """Computes a correlogram again in another form, with the same classes and permutations."""

    statistic: Callable[..., Statistic]  # Takes `genets`, and any other option to change.
    classes: Classes
    exchange: Exchange
    unweighted: Callable[[], Exchange]
    resampling: Resampling
    provenance: Provenance
    options: dict[str, Any]

    def raw(self) -> Correlogram:
        """Without clone weights."""
        return self._again(self.statistic(genets=None), self.unweighted())

    def panels(self, whole: Correlogram, alleles: bool) -> CorrelogramPanels:
        """For each locus that varies, or each of its alleles."""
        genets = self.exchange.genets
        pool = self.statistic(genets=genets)
        if isinstance(pool, GivenDistances) or whole.options["allele"] is not None:
            raise InputError("Panels are for loci and alleles. Use genotypes, and no `allele=`.")
        genotypes, wanted = pool.genotypes, []
        for k in np.flatnonzero(pool.spread):
            counts = pool.tally.counts[genotypes.allele_span(slice(k, k + 1))]
            found = sorted(np.array(genotypes.alleles[k], object)[counts > 0], key=natural_order)
            wanted += [(genotypes.loci[k], allele) for allele in (found if alleles else [None])]
        if len(fixed := np.array(genotypes.loci)[pool.spread == 0]):
            warn(f"These loci do not vary, and get no panel: {format_names(fixed)}.")
        parts, tables = {}, []
        for done, (locus, allele) in enumerate(wanted, 1):
            own = self.statistic(genets=genets, locus=locus, allele=allele, locus_weights=None)
            part = self._again(own, self.exchange)
            parts[locus if allele is None else f"{locus}_{allele}"] = part
            table = part.table.assign(t_squared=part.t_squared, p_whole=part.p_value)
            names = pd.DataFrame({"locus": locus, "allele": allele}, table.index)
            tables.append(names.dropna(axis=1).join(table))
            report_progress("Panels", done, len(wanted))
        return CorrelogramPanels(
            _provenance=self.provenance,
            _options=whole._options,
            _table=pd.concat(tables, ignore_index=True),
            _parts=parts,
            _whole=whole,
        )

    def _again(self, statistic: Statistic, exchange: Exchange) -> Correlogram:
        resampling = replace(self.resampling, bootstrap=0)
        rng, options = np.random.default_rng(resampling.seed), self.options | resampling.options
        with holding_warnings():  # They were given for the first form.
            return estimate(
                statistic, self.classes, exchange, resampling, rng, self.provenance, options
            )
