"""A correlogram for each group, and a test that they differ."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any, Unpack

import numpy as np
import pandas as pd

from geogenvar.analysis.classes import check_pair_counts, choose_classes, class_options
from geogenvar.analysis.grouped import GroupedCurves, stacked
from geogenvar.analysis.inputs import (
    MIN_INDIVIDUALS,
    DistancesLike,
    as_samples,
    default_distances,
    distances_option,
    separation_of,
)
from geogenvar.base.arrays import Ints
from geogenvar.base.choices import Closed, Gaps, Permute, Resample, words
from geogenvar.base.errors import InputError, check_choice, format_names, warn
from geogenvar.base.runtime import Compute, resources
from geogenvar.base.seeds import seeded
from geogenvar.correlograms import heterogeneity
from geogenvar.correlograms.estimation import Resampling, estimate
from geogenvar.correlograms.result import Correlogram
from geogenvar.genetics.loci import ByLocus
from geogenvar.genetics.pair_statistic import PairStatistic
from geogenvar.genetics.statistics import StatisticName
from geogenvar.inference.envelopes import PermutationTest
from geogenvar.inference.exchange import Exchange
from geogenvar.inference.significance import WholeTest, tail_probability
from geogenvar.inference.verdict import significant
from geogenvar.pairs.kinds import Among
from geogenvar.pairs.selection import Classes
from geogenvar.plotting.curves import finish_curves, mark_classes
from geogenvar.samples.groups import group_rows
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.labels import LabelsLike
from geogenvar.samples.samples import Samples, SamplesLike
from geogenvar.sampling.clonality import ClonesIfAsked
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.space.polygons import PolygonsLike, polygon_file
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

# More envelopes than this would hide the curves.
MAX_ENVELOPES = 3
UNLIKE_EXTENTS = 3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupCorrelograms(GroupedCurves[Correlogram]):
    """The correlograms of several groups, over the same classes.

    `table` has `group`, then the columns of a correlogram. Permutations add `p_difference`, the
    test that the groups differ in that class, which is the same in each group's row.
    """

    _name = "group_correlograms"
    _title = "Correlograms by group"

    heterogeneity: float
    """How far the curves spread, relative to the permutations: about 1 if they do not differ."""
    p_value: float
    """The share of permutations whose curves spread as far; NaN without permutations."""

    @property
    def groups(self) -> Mapping[Any, Correlogram]:
        """Each group's own correlogram."""
        return MappingProxyType(self._parts)

    def summary(self) -> str:
        usable = [part._quotable()[1].assign(group=name) for name, part in self._parts.items()]
        apart = pd.concat(usable).query("upper > 0")
        if apart.empty:
            return "No pair within a group falls in any class."
        first = apart[apart["upper"] == apart["upper"].min()]
        values = [f"{row.value:.3g} in {row.group}" for row in first.head(6).itertuples()]
        text = (
            f"{self._any()._label()} up to {self._length(first['upper'].iloc[0])} is "
            f"{', '.join(values)}{', ...' if len(first) > 6 else '.'}"
        )
        if np.isnan(self.p_value):
            return f"{text} Whether the groups differ was not tested."
        verdict = "differ" if significant(self.p_value) else "do not differ"
        return (
            f"{text} The correlograms {verdict} more than by chance (p = {self.p_value:.3g}, "
            f"{self._options['permutations']:,} permutations of {self._options['permute']})."
        )

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw each group's curve, with its envelope if there are at most three."""
        ax, baselines = figures.axes(ax), {each._baseline for each in self._parts.values()}
        for name, each in self._parts.items():
            last = each is list(self._parts.values())[-1]
            each._draw(ax, str(name), explain=last, envelope=len(self._parts) <= MAX_ENVELOPES)
        mark_classes(ax, self._table)
        baseline = baselines.pop() if len(baselines) == 1 else None
        finish_curves(ax, figures.plain(self._any()._label()), self._provenance.unit, baseline)
        return ax

    def _any(self) -> Correlogram:
        return next(iter(self._parts.values()))


def group_correlograms(
    samples: SamplesLike,
    statistic: StatisticName = "smouse_peakall",
    *,
    by: str,
    polygons: PolygonsLike | None = None,
    breaks: Sequence[float] | None = None,
    lag: float | None = None,
    max_distance: float | None = None,
    n_classes: int | None = None,
    equal_counts: bool = False,
    closed: Closed = "right",
    distances: DistancesLike | None = None,
    locus: str | None = None,
    allele: str | int | None = None,
    weight_alleles: bool = False,
    motif: ByLocus | None = None,
    clones: ClonesIfAsked = None,
    permutations: int = 999,
    permute: Permute | None = None,
    sites: SitesLike = None,
    strata: LabelsLike | None = None,
    quantiles: Sequence[float] = (0.025, 0.975),
    alpha: float = 0.05,
    bootstrap: int = 0,
    resample: Resample = "pairs",
    seed: int | None = None,
    gaps: Gaps = "adjusted",
    **compute: Unpack[Compute],
) -> GroupCorrelograms:
    """Compare the correlograms of sexes, cohorts or areas.

    Each group's curve is the one that `correlogram` gives for that group alone.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    statistic : str
        How the similarity of a pair is measured, as for `correlogram`.
    by : str
        The column that names the groups: one of the `polygons` if given, else of the samples.
    polygons : GeoDataFrame or file, optional
        Areas, in any CRS. They must not overlap where there are individuals.
    breaks, lag, max_distance, n_classes, equal_counts, closed : optional
        The distance classes, as for `variogram`.
    distances : "geodesic" or matrix, optional
        Distances to use instead of straight lines. In a matrix, infinity means not connected.
    locus, allele : optional
        Use only this locus, or only this allele of it against all the others.
    weight_alleles : bool
        Give rare alleles more weight, as for `correlogram`.
    motif : float, sequence or mapping, optional
        The length of each locus's repeat, for measures that use allele sizes.
    clones : bool, str or sequence, optional
        Count each genet once. True finds genets by genotype; a column or labels name them. By
        default every sample counts.
    permutations : int
        For each group's envelope and tests, and for the test that the groups differ.
    permute : {"individuals", "loci"}, optional
        How the groups are compared. Shuffling the labels of individuals suits groups that live
        intermixed in one gene pool. For groups that live apart or differ in allele frequencies,
        and with `clones`, each locus's differences are reversed at random. By default the data
        decide, and the result records the choice.
    sites, strata, quantiles, alpha : optional
        What the permutations exchange, and the levels of the envelopes, as for `variogram`.
    bootstrap, resample : optional
        The replicates for 95% intervals, and what they draw, as for `correlogram`.
    seed : int, optional
        For the random numbers. The default is fixed, so the same call gives the same result.
    gaps : {"adjusted", "plain"}
        How missing calls are allowed for, as for `variogram`.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    GroupCorrelograms
        The curve of each group, and the test that they differ.

    Notes
    -----
    Default classes reach half the largest distance
    within a group.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> areas = ggv.group_correlograms(
    ...     plants, by="habitat", polygons="data/habitats.gpkg", permutations=99, seed=1
    ... )
    >>> list(areas.groups)
    ['forest', 'heath']
    """
    with resources(**compute):
        samples = as_samples(samples)
        distances = default_distances(samples, distances)
        if permute is not None:
            check_choice("permute", permute, words(Permute))
        seed, rng = seeded(seed)
        testing = PermutationTest.checked(permutations, seed, quantiles, alpha)
        resampling = Resampling(seed, testing, bootstrap, resample)
        sampling = Sampling.as_collected(samples, clones, sites, strata)
        clonality = sampling.clonality
        genets = clonality.genets
        if genets is not None and permute == "individuals":
            raise InputError("Relabelling individuals would split genets. Use `permute=loci`.")

        def statistic_of(rows: Ints) -> PairStatistic:
            return PairStatistic(
                genotypes_of(samples).take(rows),
                statistic,
                locus=locus,
                allele=allele,
                weight_alleles=weight_alleles,
                motif=motif,
                gaps=gaps,
                genets=clonality.among(rows).genets,
            )

        statistic_of(np.arange(len(samples))).require_variation()
        members, chosen = _usable(_members(samples, polygons, by), statistic_of, by)
        separation, provenance = separation_of(samples, distances)
        provenance = replace(provenance, sources=provenance.sources + polygon_file(polygons))
        spaces = {name: Among(separation, rows) for name, rows in members.items()}
        extents = {name: space.largest() for name, space in spaces.items()}
        narrowest, *_, widest = sorted(extents, key=extents.__getitem__)
        if extents[widest] > UNLIKE_EXTENTS * extents[narrowest]:
            warn(
                f"The group {str(widest)!r} spans {extents[widest]:,.6g} {provenance.unit} and "
                f"{str(narrowest)!r} only {extents[narrowest]:,.6g}. A correlogram is relative to "
                "the area sampled, so theirs can differ under the same dispersal."
            )
        edges = choose_classes(
            spaces[widest],
            breaks=breaks,
            lag=lag,
            max_distance=max_distance,
            n_classes=n_classes,
            equal_counts=equal_counts,
            closed=closed,
        ).breaks
        everyone = np.concatenate(list(members.values()))
        pooled = statistic_of(everyone)
        classes = Classes(Among(separation, everyone), edges, closed)
        options = {"distances": distances_option(distances), "clones": clonality.option}
        options |= {"by": by, **resampling.options}
        parts = [(chosen[name], Classes(spaces[name], edges, closed)) for name in members]
        curves = {}
        for (name, rows), part in zip(members.items(), parts, strict=True):
            exchange = Exchange.of(sampling.among(rows))
            own = replace(provenance, n_individuals=len(rows))
            curves[name] = estimate(*part, exchange, resampling, rng, own, options)
        table = stacked(curves, "group")
        check_pair_counts(table, classes, "classes within groups")

        test = WholeTest(np.nan, np.nan)
        if permutations:
            labels = np.repeat(np.arange(len(members)), [len(rows) for rows in members.values()])
            permute = permute or heterogeneity.suited(pooled, [*chosen.values()], classes, labels)
            if permute == "loci":
                spread = heterogeneity.by_flipping_loci(parts, permutations, rng)
            else:
                spread = heterogeneity.by_relabelling(pooled, classes, labels, permutations, rng)
            test = heterogeneity.overall(spread)
            p_values = tail_probability(spread[0], spread[1:], "high")
            table["p_difference"] = p_values[np.searchsorted(edges, table["upper"])]
        return GroupCorrelograms(
            _provenance=replace(provenance, n_individuals=len(everyone)),
            _options=pooled.options | class_options(classes) | options | {"permute": permute},
            _table=table,
            heterogeneity=test.statistic,
            p_value=test.p_value,
            _parts=curves,
        )


def _members(samples: Samples, polygons: Any, by: str) -> dict[Any, Ints]:
    """The rows of each group."""
    members = group_rows(samples, polygons, by)
    homes = np.bincount(np.concatenate(list(members.values())), minlength=len(samples))
    if (homes > 1).any():
        raise InputError(
            f"The polygons overlap, which puts {format_names(np.array(samples.ids)[homes > 1])} in "
            "several groups. Give each individual one group."
        )
    return members


def _usable(
    members: dict[Any, Ints], statistic_of: Callable[[Ints], PairStatistic], by: str
) -> tuple[dict[Any, Ints], dict[Any, PairStatistic]]:
    """The rows and the statistic of each group that can have a correlogram."""
    chosen = {}
    for name, rows in members.items():
        # The options hold for all the samples, so only an allele that this group lacks is refused.
        with suppress(InputError):
            if len(rows) >= MIN_INDIVIDUALS and (statistic := statistic_of(rows)).spread.any():
                chosen[name] = statistic
    need = f"at least {MIN_INDIVIDUALS} individuals that differ genetically"
    if len(chosen) < 2:
        raise InputError(
            f"`by=` must give two or more groups of {need}, and {by!r} gives {len(chosen)}. Its "
            f"values are {format_names(members)}."
        )
    if others := [name for name in members if name not in chosen]:
        warn(f"A group needs {need}, so {format_names(others)} were left out.")
    return {name: members[name] for name in chosen}, chosen
