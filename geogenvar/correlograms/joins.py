"""Join counts between genotypes, with their standard normal deviates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from geogenvar.analysis.classes import check_pair_counts, choose_classes, class_options, class_table
from geogenvar.analysis.inputs import (
    DistancesLike,
    as_samples,
    default_distances,
    distances_option,
    separation_of,
)
from geogenvar.analysis.results import TableResult
from geogenvar.analysis.wording import span, subject
from geogenvar.base.arrays import Floats, Ints, ratio
from geogenvar.base.choices import Closed
from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.base.runtime import Compute, resources
from geogenvar.genetics.recoding import focus, focus_options, one_locus, require_room
from geogenvar.inference.exchange import Exchange
from geogenvar.inference.verdict import significant
from geogenvar.pairs.kinds import Among, ByKinds, degrees
from geogenvar.pairs.selection import Classes
from geogenvar.pairs.sums import genet_weights, sum_pairs
from geogenvar.pairs.values import Constant
from geogenvar.plotting.curves import draw_joins, finish_curves
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.samples import SamplesLike
from geogenvar.sampling.clonality import ClonesIfAsked
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

# Below this expected count, a join is too far from normal for a p-value.
MIN_EXPECTED = 5


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class JoinCounts(TableResult):
    """A row for each two genotypes, `first` and `second`, and each distance class.

    `n_pairs` counts the class's typed pairs, and `count` those with these two genotypes, each pair
    once. `expected` and `variance` are exact for genotypes shuffled over the positions, and `snd`
    is the standard normal deviate. `p_two_tailed` is its normal probability, not corrected
    for the number of joins, and NaN where under 5 joins are expected or sites were sampled.
    """

    _name = "join_counts"
    _title = "Join counts"

    def summary(self) -> str:
        tested = self._table.dropna(subset="p_two_tailed")
        if self._options["sites"]:
            return (
                "No join was tested: the deviates take individuals as independent, and those of "
                "one site are not. A correlogram of this locus exchanges whole sites."
            )
        if tested.empty:
            return (
                f"No join is expected {MIN_EXPECTED} times in any class, so none was tested. Use "
                "wider classes, or one allele against the rest."
            )
        row = tested.loc[tested["snd"].abs().idxmax()]
        found = significant(tested["p_two_tailed"]).sum()
        return (
            f"Of {len(tested):,} join counts{subject(self._options)} that are large enough "
            f"to test, {found:,} depart from chance at the 5% level, where {len(tested) / 20:.1f} "
            f"would by chance. The farthest is {row['first']} with {row['second']}, "
            f"{span(self._length, row['lower'], row['upper'])}: {round(row['count'], 1):,} "
            f"joins against {row['expected']:,.1f} expected (SND {row['snd']:.2f})."
        )

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the deviates of the six commonest joins, with the band of ±1.96."""
        ax = figures.axes(ax)
        draw_joins(ax, self._table, "distance", "snd", "expected")
        ax.axhspan(-1.96, 1.96, color=figures.GREY, alpha=0.14, linewidth=0, label="±1.96")
        label = figures.plain(f"Standard normal deviate at {self._options['locus']}")
        finish_curves(ax, label, self._provenance.unit, 0)
        return ax


def join_counts(
    samples: SamplesLike,
    *,
    locus: str | None = None,
    allele: str | int | None = None,
    breaks: Sequence[float] | None = None,
    lag: float | None = None,
    max_distance: float | None = None,
    n_classes: int | None = None,
    equal_counts: bool = False,
    closed: Closed = "right",
    distances: DistancesLike | None = None,
    clones: ClonesIfAsked = None,
    sites: SitesLike = None,
    **compute: Unpack[Compute],
) -> JoinCounts:
    """Count the pairs of each two genotypes by distance (Shimatani and Takahashi 2003, eq. 5).

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    locus : str
        The locus whose genotypes are joined. Individuals not wholly typed at it are in no join.
    allele : optional
        Take every other allele as one, *, which leaves six joins between diploids.
    breaks, lag, max_distance, n_classes, equal_counts, closed : optional
        The distance classes, as for `variogram`.
    distances : "geodesic" or matrix, optional
        Distances to use instead of straight lines. In a matrix, infinity means not connected.
    clones : bool, str or sequence, optional
        Weigh a pair by 1/(NᵢNⱼ), N being the typed samples of a genet, and by 0 within a genet
        (Wagner et al. 2005). Genotypes are then shuffled among genets. By default every sample
        counts.
    sites : str, sequence or False, optional
        The sites, as for `variogram`. Their members are not independent, so where sites were
        sampled no join gets a p-value.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    JoinCounts
        A row for each two genotypes and each distance class.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> joins = ggv.join_counts(plants, locus="ms01", allele=114, breaks=[0, 1000])
    >>> joins.table[["first", "second", "count"]]
         first   second  count
    0  114/114  114/114     12
    1  114/114    114/*     73
    2  114/114      */*     49
    3    114/*    114/*    188
    4    114/*      */*    310
    5      */*      */*    114
    """
    from scipy.special import ndtr

    with resources(**compute):
        samples = as_samples(samples)
        genotypes = focus(genotypes_of(samples), locus, allele)
        if genotypes.n_loci > 1:
            raise InputError(
                f"Join counts need one `locus=`. The loci are {format_names(samples.loci, 12)}."
            )
        _, types = one_locus(genotypes, "Join counts")
        distances = default_distances(samples, distances)
        separation, provenance = separation_of(samples, distances)
        sampling = Sampling.as_collected(samples, clones, sites)
        clonality, exchange = sampling.clonality, Exchange.of(sampling, separation)
        of_sites = exchange.sites is not None and sampling.sites.are_populations
        classes = choose_classes(
            separation,
            breaks=breaks,
            lag=lag,
            max_distance=max_distance,
            n_classes=n_classes,
            equal_counts=equal_counts,
            closed=closed,
        )
        require_room(len(types.labels), classes.n_bins)
        typed = np.flatnonzero(types.of >= 0)
        classes, every = (
            Classes(Among(separation, typed), classes.breaks, closed),
            Constant(len(typed)),
        )
        genets, kinds, sizes = clonality.among(typed).genets, types.of[typed], types.sizes
        sums = sum_pairs([every], classes, genets=genets, label="")
        table = class_table(classes, sums)
        if genets is not None:
            table["effective_pairs"] = sums.weight[0, table.index]
            own = _types_of_genets(kinds, genets)
            kinds, sizes = own[genets], np.bincount(own, minlength=len(sizes))
        check_pair_counts(table, classes)

        first, second, joins = types.joins()
        sums = sum_pairs([every], ByKinds(classes, kinds, joins), genets=genets, label="Joins")
        counts = sums.n_pairs if genets is None else sums.weight
        links = (degrees(classes), None) if genets is None else _genet_links(classes, genets)
        expected, variance = moments(sizes, first, second, *links)
        counts, expected, variance = (
            array.reshape(len(first), -1)[:, table.index].ravel()
            for array in (counts, expected, variance)
        )
        snd = ratio(counts - expected, np.sqrt(variance))
        columns = types.join_names(len(table)) | {k: np.tile(table[k], len(first)) for k in table}
        columns |= {"count": counts, "expected": expected, "variance": variance, "snd": snd}
        testable = (expected >= MIN_EXPECTED) & (not of_sites)
        columns["p_two_tailed"] = np.where(testable, 2 * ndtr(-np.abs(snd)), np.nan)
        options = focus_options(genotypes.loci[0], allele) | class_options(classes)
        return JoinCounts(
            _provenance=provenance,
            _options=options
            | {"distances": distances_option(distances), "clones": clonality.option}
            | {"sites": sampling.sites.option if of_sites else False},
            _table=pd.DataFrame(columns),
        )


def _types_of_genets(kinds: Ints, genets: Ints) -> Ints:
    """The commonest genotype among the samples of each genet."""
    if genets.max() < 3:
        raise InputError("Join counts need four typed genets. Use `clones=False`.")
    found, copies = np.unique(np.column_stack([genets, kinds]), axis=0, return_counts=True)
    found = found[np.lexsort((-copies, found[:, 0]))]
    own = found[np.unique(found[:, 0], return_index=True)[1], 1]
    if odd := int((own[genets] != kinds).sum()):
        warn(f"{odd:,} samples differ from their genet at this locus, and take its commonest type.")
    return own


def _genet_links(classes: Classes, genets: Ints) -> tuple[Floats, Floats]:
    """Each genet's weight of pairs in each bin, and the sum of squared weights between genets."""
    count, n_bins, weights = genets.max() + 1, classes.n_bins, genet_weights(genets, len(genets))[1]
    totals, squares, everyone = np.zeros((count, n_bins)), np.zeros(n_bins), np.arange(len(genets))
    for genet in range(count):
        rows = np.flatnonzero(genets == genet)
        bins = classes.classify(classes.separation.tile(rows, everyone))
        i, j = np.nonzero((bins >= 0) & (genets != genet))
        links = np.bincount(genets[j] * n_bins + bins[i, j], weights[j] / len(rows), count * n_bins)
        totals[genet] = links.reshape(count, n_bins).sum(axis=0)
        squares += (links**2).reshape(count, n_bins).sum(axis=0) / 2
    return totals, squares


def moments(
    sizes: Ints, first: Ints, second: Ints, neighbours: Floats, squares: Floats | None = None
) -> tuple[Floats, Floats]:
    """The mean and variance of each join's count, shaped (joins, bins), over all shuffles.

    The square of a count sums over every two pairs, which are the same pair, share one individual,
    or share none. `neighbours` is the number of pairs that each individual has in each bin.
    If pairs have weights, it is their sum, and `squares` sums their squares in each bin.
    """
    pairs = neighbours.sum(axis=0) / 2
    squares = pairs if squares is None else squares
    touching = (neighbours**2.0).sum(axis=0) - 2 * squares
    separate = pairs**2 - squares - touching
    n, a, b = float(sizes.sum()), sizes[first].astype(float), sizes[second].astype(float)
    like = first == second
    one = np.where(like, a * (a - 1), 2 * a * b) / (n * (n - 1))
    three = np.where(like, a * (a - 1) * (a - 2), a * b * (a + b - 2)) / (n * (n - 1) * (n - 2))
    four = a * (a - 1) * np.where(like, (a - 2) * (a - 3), 4 * b * (b - 1))
    four /= n * (n - 1) * (n - 2) * (n - 3)
    mean = np.outer(one, pairs)
    variance = (
        np.outer(one, squares) + np.outer(three, touching) + np.outer(four, separate) - mean**2
    )
    return mean, np.where(variance > 1e-14 * mean**2, variance, 0)
