"""Divide sites into populations, one step beyond distance at a time."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from geogenvar.base.arrays import Flags, Floats, Ints
from geogenvar.base.runtime import map_tasks
from geogenvar.borders.splits import FEWEST, Evidence, Search
from geogenvar.inference.verdict import LEVEL, Verdict, judged
from geogenvar.kriging.model import Kriging, indicators
from geogenvar.kriging.strength import Residuals, Strength

MAX_POPULATIONS = 12
# All loci share one pedigree, so the best split of a continuous population is a little stronger
# than 1. These are the mean and the spread of its logarithm, from forward simulations.
_PEDIGREE, _PEDIGREE_SPREAD = 0.13, 0.11
# What a split round a few individuals gains beyond that, since they may be one family.
_FAMILY = 0.45
_POWER = 0.8
# Enough data find steps without end. Each split has a share of the step, and of the variance, of
# the one that accounts for most. Their product makes a main split, as does a far greater step.
_MAIN, _FAR_GREATER, _MINOR = 0.4, 2, 0.25
# More loci than this only trace the pedigree more finely, so they buy no rougher border.
_MOST_ALLELES = 150


class Division(NamedTuple):
    """Sites in populations, with a model that is blind to those."""

    model: Kriging
    search: Search
    inflation: float  # Of the variance of a sum over loci, by linkage.

    @property
    def labels(self) -> Ints:
        """Each site's population."""
        return self.model.design.argmax(axis=1)

    @property
    def size(self) -> int:
        """The number of populations."""
        return self.model.design.shape[1]

    def divided(
        self, leading: "Split | None" = None, minor: bool = False, check: "Check | None" = None
    ) -> "Divided":
        """Make the main splits, or the `minor` ones. `leading` is the greatest split so far.

        A `check` may refuse a split, from the sites that it would take.
        """
        division, made = self, list["Split"]()

        def is_made(split: Split) -> bool:
            if not split.verdict.shown:
                return False
            top = leading if leading and (minor or leading.variance > split.variance) else split
            step, variance = split.step / top.step, split.variance / top.variance
            if minor:
                return max(step, variance) >= _MINOR
            return step * variance >= _MAIN or step >= _FAR_GREATER

        tried = self._splits(check)
        while found := list(filter(is_made, tried)):
            made.append(max(found, key=lambda it: it.verdict.effect))
            division = made[-1].division
            leading = max(leading or made[-1], made[-1], key=lambda it: it.variance)
            tried = division._splits(check) if division.size < MAX_POPULATIONS else []
        verdicts = [split.verdict for split in made or tried[:1]]
        verdict = next((it for it in verdicts if it.outcome == "shown"), verdicts[0])
        return Divided(division, verdict, leading)

    def settled(self, groups: Ints) -> "Division":
        """Place each border again given the others, and drop those that are no step any more.

        An early split may have cut through a population that was found later. Populations in
        different `groups` stay apart.
        """
        division = self
        while True:
            strengths, labels = {}, division.labels
            for one, other in combinations(range(division.size), 2):
                rows = np.flatnonzero((labels == one) | (labels == other))
                if np.ptp(groups[rows]):
                    continue
                joined = replace(division.model, design=indicators(_joined(labels, one, other)))
                residuals = Residuals.of(joined)
                evidence = self._evidence(joined, residuals).among(rows)
                side = self.search.among(rows).refined(labels[rows] == one, evidence)
                labels[rows] = np.where(side, one, other)
                strengths[one, other] = Strength.of(residuals.sums(1.0 * (labels == one)[:, None]))
            weakest = min(strengths, key=lambda pair: strengths[pair].value, default=None)
            if weakest is None or len(strengths) == 1 or self._judged(strengths[weakest]).shown:
                return division.with_labels(labels)
            division = division.with_labels(_joined(labels, *weakest))

    def strength(self, one: int, other: int) -> Strength:
        """That of the step between two populations, given the others."""
        joined = replace(self.model, design=indicators(_joined(self.labels, one, other)))
        return Strength.of(Residuals.of(joined).sums(self.model.design[:, [one]]))

    def with_labels(self, labels: Ints) -> "Division":
        """The same sites in other populations."""
        if np.array_equal(labels, self.labels):
            return self
        return self._replace(model=self.model.refit(indicators(labels)))

    def _splits(self, check: "Check | None") -> list["Split"]:
        """The best further split into parts of like size and, if there is one, a stronger one."""
        residuals, splits = Residuals.of(self.model), list["Split"]()
        whole, confirmed = self._evidence(self.model, residuals), list[Flags]()
        for search in self.search, self.search._replace(even=False):
            side = self._best(search, whole)
            if side is None or any(np.array_equal(side, other) for other in confirmed):
                continue
            # Held-out loci seldom show more than those that chose the split, and cost far more.
            at_best = self._judged(Strength.of(residuals.sums(1.0 * side[:, None])), search.even)
            if (splits and not at_best.shown) or (check is not None and not check(self, side)):
                continue
            splits.append(self._confirmed(search, side, residuals))
            confirmed += [side, self._parent(side) & ~side] * splits[-1].verdict.shown
        none = judged(np.nan, reason=f"no two groups of {FEWEST} individuals stand apart")
        return splits or [Split(self, none, 0.0, 0.0)]

    def _parent(self, side: Flags) -> Flags:
        return self.labels == self.labels[side.argmax()]

    def _confirmed(self, search: Search, side: Flags, residuals: Residuals) -> "Split":
        """Judge a split on each block of loci, as it is chosen without that block."""
        whole = self._evidence(self.model, residuals)

        def held_out(_: None, block: int) -> Floats:
            part = self._evidence(self.model, residuals, block)
            chosen = self._best(search, whole.without(part))
            return np.zeros(len(side)) if chosen is None else 1.0 * chosen

        sides = np.array(map_tasks(held_out, None, range(len(residuals.weights)), local=True))
        further = self.with_labels(np.where(side, self.size, self.labels))
        # A covariance that was fitted without the step has taken some of it in.
        model = replace(further.model, design=self.model.design)
        residuals = Residuals.of(model)
        seen, expected = (np.einsum("bi,bij,bj->b", sides, part, sides) for part in residuals[:2])
        each = np.divide(seen, expected, out=np.ones(len(seen)), where=expected > 1e-9)
        strength = Strength.of(residuals.weights * np.array([each, np.ones(len(each))]))
        step = (strength.value - 1) / (side @ model.precision @ side) / 2
        sizes = search.sizes @ side, search.sizes @ (self._parent(side) & ~side)
        variance = step * sizes[0] * sizes[1] / sum(sizes)
        return Split(further, self._judged(strength, search.even), step, variance)

    def _best(self, search: Search, evidence: Evidence) -> Flags | None:
        """The sites that the best split of any population takes from it."""
        best, top = None, -np.inf
        for rows in map(np.flatnonzero, self.model.design.T):
            found = search.among(rows).best(evidence.among(rows))
            if found is not None and found[0] > top:
                best, top = np.isin(np.arange(len(search.sizes)), rows[found[1]]), found[0]
        return best

    def _evidence(self, model: Kriging, residuals: Residuals, block: int | None = None) -> Evidence:
        blocks = slice(None) if block is None else slice(block, block + 1)
        *forms, weight = (part[blocks].sum(axis=0) for part in (model.moments.products, *residuals))
        share = weight / residuals.weights.sum()
        alleles = min(weight / self.inflation, share * _MOST_ALLELES)
        return Evidence(forms[0], forms[1], forms[2], float(alleles))

    def _judged(self, strength: Strength, even: bool = True) -> Verdict:
        from scipy.special import ndtr, ndtri

        error = np.sqrt(2 * self.inflation / self.model.field.columns.weight.sum())
        usual, spread = _PEDIGREE + _FAMILY * (not even), np.hypot(_PEDIGREE_SPREAD, error)
        # A step that hangs on one or two loci is less sure than their number says.
        doubt = np.hypot(_PEDIGREE_SPREAD, np.fmax(error, strength.error))
        verdict = judged(
            ndtr((usual - np.log(max(strength.value, 1e-12))) / doubt),
            measure="strength",
            effect=strength.value,
            interval=strength.interval,
            detectable=np.exp(usual + ndtri(1 - LEVEL) * spread + ndtri(_POWER) * error),
        )
        # That tail is calibrated near the limit only, and is not a p-value to publish.
        return replace(verdict, p_value=np.nan)


class Split(NamedTuple):
    """One more population, and the evidence for it."""

    division: Division
    verdict: Verdict
    step: float  # Across the border, on the scale of F_ST.
    variance: float  # The sum of squares between individuals that this step accounts for.


class Divided(NamedTuple):
    """The end of a search."""

    division: Division
    verdict: Verdict  # Of the first split that is clearly shown, or else of the first.
    leading: Split | None  # The one that accounts for most variance.


Check: TypeAlias = Callable[[Division, Flags], bool]


def _joined(labels: Ints, one: int, other: int) -> Ints:
    return np.unique(np.where(labels == other, one, labels), return_inverse=True)[1]
