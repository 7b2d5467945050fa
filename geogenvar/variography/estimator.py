"""From pair values to the value of a bin: clone weights, robust means, and permutations."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from geogenvar.base.arrays import Floats, Ints, ratio
from geogenvar.base.choices import EstimatorName, words
from geogenvar.base.errors import check_choice, warn
from geogenvar.genetics.pair_measure import PairMeasure
from geogenvar.inference.exchange import Exchange, NullCurves
from geogenvar.pairs.selection import Selection
from geogenvar.pairs.separation import Separation
from geogenvar.pairs.sums import PairSums, mean_over_all_pairs, sum_pairs
from geogenvar.pairs.values import PairValue
from geogenvar.sampling.design import Sampling

ESTIMATORS = words(EstimatorName)
# Cressie and Hawkins's correction, a + b/n, for the differences of one normal variable.
NORMAL_BIAS = (0.457, 0.494)


class Power:
    """A pair value raised to a power."""

    def __init__(self, value: PairValue, power: float) -> None:
        self.value, self.power = value, power
        self.size, self.tile_size, self.depth = value.size, value.tile_size, value.depth

    def tile(self, rows: Ints, columns: Ints) -> Floats:
        return self.value.tile(rows, columns) ** self.power


class Estimator:
    """How a measure is averaged over the pairs of a bin, and how its genotypes are permuted."""

    def __init__(
        self,
        sampling: Sampling,
        measure: PairMeasure,
        name: str = "mean",
        separation: Separation | None = None,
        *,
        weighted: bool = False,
    ) -> None:
        self.samples = samples = sampling.samples
        self._sampling, self._separation = sampling, separation
        self.name = check_choice("estimator", name, ESTIMATORS)
        self.exchange = Exchange.of(sampling, separation)
        if weighted:  # With the user's weights for pairs, no one member can stand for a site.
            self.exchange = replace(self.exchange, coincident=False)
        self.genets, self.n_units = self.exchange.genets, self.exchange.n_units
        self.measure = measure.among_genets(self.genets)
        self.options = measure.options | {"estimator": name} | self.exchange.options
        one_variable = measure.record.uses_sizes and samples.n_loci == 1
        if name == "cressie_hawkins" and not one_variable:
            warn(
                "Cressie and Hawkins's constants suit one normal variable, so these values do not "
                "estimate the diversity itself. `estimator=robust` takes them from the data."
            )

    def unweighted(self) -> "Estimator":
        """The same estimator, with every sample counting in full."""
        return Estimator(self._sampling.without_clones(), self.measure, self.name, self._separation)

    def estimate(self, selection: Selection, label: str) -> tuple[PairSums, Floats]:
        """The sums over each bin, and its value."""
        sums = sum_pairs([self._summed()], selection, genets=self.genets, label=label)
        return sums, self._finished(sums.mean[0], sums.weight[0])

    def permuted(self, selection: Selection, permutations: int, seed: int) -> NullCurves:
        """The value of each bin as observed, and under each permutation."""
        rng, value = np.random.default_rng(seed), self._summed()
        if self.name != "mean" and self.exchange.sites is None:
            sums = self.exchange.sums([value], selection, permutations, rng)
            return NullCurves.plain(self._finished(sums.mean[:, 0], sums.weight[:, 0]))
        null = self.exchange.curves([value], selection, permutations, rng)
        if self.name == "mean":
            return null
        pairs = sum_pairs([value], selection, genets=self.genets, label="").weight[0]
        return NullCurves(self._finished(null.curves, pairs), None, null.within)

    @cached_property
    def conventional(self) -> float:
        """The estimate that ignores space."""
        return self.measure.conventional(self.genets)

    @property
    def monomorphic(self) -> bool:
        """Whether the samples have no diversity at all."""
        diversity = self.conventional if self.n_units > 1 else self.measure.conventional()
        return diversity <= 1e-14 * self.measure.total

    @cached_property
    def _bias(self) -> tuple[float, float]:
        """The fourth power of a mean of n fourth roots is about (a + b/n) times the plain mean."""
        if self.name == "cressie_hawkins":
            return NORMAL_BIAS
        value = self.measure.pair_value()
        powers = [Power(value, 0.25), Power(value, 0.5), value]
        root, square, mean = mean_over_all_pairs(powers, self.genets)
        if not mean > 0:
            return 1, 0
        return root**4 / mean, 6 * root**2 * (square - root**2) / mean

    def _summed(self) -> PairValue:
        value = self.measure.pair_value()
        return value if self.name == "mean" else Power(value, 0.25)

    def _finished(self, mean: Floats, pairs: Floats) -> Floats:
        if self.name == "mean":
            return mean
        # A class holds at least one pair, even if clone weights make it a fraction.
        return ratio(mean**4, self._bias[0] + self._bias[1] / np.maximum(pairs, 1))
