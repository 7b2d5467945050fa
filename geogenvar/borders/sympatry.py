"""Groups that live together, as two cryptic species do. Pooling by site would hide them."""

from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Flags, Floats, Ints
from geogenvar.borders.division import Division, Split
from geogenvar.borders.membership import log_likelihoods
from geogenvar.borders.splits import Search, neighbours
from geogenvar.inference.verdict import Verdict
from geogenvar.kriging.field import AlleleField
from geogenvar.kriging.model import Kriging
from geogenvar.samples.sites import Sites

_MOST_INDIVIDUALS = 400
# A smaller group could be one family.
_FEWEST = 8
# Between two groups, in standard deviations. The halves of a uniform are 3.5 apart.
_GAP = 4.0
# The strength of the median locus.
_AT_MOST_LOCI = 3.0


class Groups(NamedTuple):
    """Each individual's group, from 0, and the verdict on there being several."""

    labels: Ints
    verdict: Verdict
    leading: Split | None


def sympatric_groups(field: AlleleField, inflation: float) -> Groups:
    """Seek steps between single individuals, wherever they are."""
    xy = field.sites.xy[field.sites.of_individual]
    rows = _some_individuals(field, xy)
    singles = Sites.of(xy[rows], np.arange(len(rows)))
    own = AlleleField(field.genotypes.take(rows), singles, field.between)
    search = Search(neighbours(own.distances), np.ones(len(own)), together=True)
    division = Division(Kriging.fit(own), search, inflation)
    division, verdict, leading = division.divided(check=_is_discrete)
    if division.size == 1:
        return Groups(np.zeros(len(xy), int), Verdict(outcome="not_shown"), None)
    site = field.between(field.sites.xy, singles.xy).argmin(axis=1)[field.sites.of_individual]
    site[rows] = singles.of_individual
    likeliest = log_likelihoods(division.model, field.genotypes, site, rows).argmax(axis=1)
    return Groups(np.unique(likeliest, return_inverse=True)[1], verdict, leading)


def _is_discrete(division: Division, side: Flags) -> bool:
    """Whether a gap parts two groups, and whether that holds at most loci.

    Neighbours also differ in their shares of ancestry, and at a few linked loci, such as those of
    an inversion or a sex chromosome. Neither makes them two populations.
    """
    rows = np.flatnonzero(division.labels == division.labels[side.argmax()])
    own, products = side[rows], division.model.moments.products.sum(axis=0)
    place = _nearness(products[np.ix_(rows, rows)], own)
    one, other = place[own], place[~own]
    return bool(
        min(len(one), len(other)) >= _FEWEST
        and one.mean() - other.mean() >= _GAP * np.sqrt((one.var() + other.var()) / 2)
        # Two regions look mixed if some individuals are put in the wrong one.
        and division.search.among(rows).admits(place > 0)
        and _median_strength(division.model, side) >= _AT_MOST_LOCI
    )


def _nearness(products: Floats, side: Flags) -> Floats:
    """How much nearer each individual is to the mean of the others on a side than off it."""
    members, squares = np.array([side, ~side], float), products.diagonal()
    sums = members @ products - members * squares
    others = members.sum(axis=1, keepdims=True) - members
    # Products of different individuals give a mean's squared length without their noise.
    lengths = (sums * members).sum(axis=1, keepdims=True) - 2 * members * sums
    return np.subtract(*(2 * sums / others - lengths / (others * (others - 1))))


def _median_strength(model: Kriging, side: Flags) -> float:
    from scipy.special import chdtri

    pull, loci = model.precision @ side, []
    for run in model.field.runs():
        locus = np.unique(run.columns.locus, return_inverse=True)[1]
        squares = np.bincount(locus, (pull @ model.filled(run)) ** 2) / (pull @ side)
        loci.append(squares / chdtri(np.bincount(locus, run.columns.weight), 0.5))
    return float(np.median(np.hstack(loci)))


def _some_individuals(field: AlleleField, xy: Floats) -> Ints:
    """A draw that hangs on the genotypes alone, and so not on their order or on the axes."""
    values = np.nan_to_num(field.of_individuals(field.spans()[0]))
    lots = np.einsum("ic,c->i", values, np.sqrt(np.arange(values.shape[1]) + 2.0)) * 1000 % 1
    return np.lexsort((*xy.T, lots))[:_MOST_INDIVIDUALS]
