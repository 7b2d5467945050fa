"""Variograms over environmental distance, and after regressing out the environment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from geogenvar.analysis.classes import (
    check_pair_counts,
    choose_classes,
    class_options,
    class_table,
    largest_distance,
)
from geogenvar.analysis.inputs import (
    DistancesLike,
    Provenance,
    as_samples,
    distance_matrix,
    distances_option,
    separation_of,
)
from geogenvar.analysis.results import TableResult
from geogenvar.base.aliases import either
from geogenvar.base.arrays import Ints, ratio
from geogenvar.base.choices import Closed, Gaps
from geogenvar.base.errors import InputError
from geogenvar.base.runtime import Compute, resources
from geogenvar.genetics.loci import ByLocus
from geogenvar.genetics.measures import MEASURES, MeasureName
from geogenvar.genetics.pair_measure import PairMeasure
from geogenvar.landscape.pair_values import AlongCurve, Euclidean, Residual
from geogenvar.landscape.points import as_points
from geogenvar.landscape.variables import (
    EnvironmentLike,
    Variable,
    environment_of,
    orthonormal,
    read_environment,
)
from geogenvar.pairs.separation import Given, Separation
from geogenvar.pairs.sums import genet_weights, sum_pairs
from geogenvar.plotting.curves import FEW_PAIRS, draw_classes, finish_variogram
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.samples import SamplesLike
from geogenvar.sampling.clonality import ClonesIfAsked
from geogenvar.sampling.design import Sampling
from geogenvar.space.raster_names import Categorical
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _TwoCurves(TableResult):
    def _draw(self, ax: Any, labels: dict[str, str]) -> Any:
        ax, table = figures.axes(ax), self._table
        for index, (column, label) in enumerate(labels.items()):
            curve = table.assign(value=table[column])
            draw_classes(ax, curve, label, ls=("-", "--")[index])
        finish_variogram(
            ax, table, None, MEASURES[self._options["measure"]].label, self._provenance.unit
        )
        return ax

    def _variables(self) -> str:
        names = self._options["environment"]
        return ", ".join(names) if len(names) <= 4 else f"{len(names)} variables"

    def _ends(self) -> pd.DataFrame:
        """The first and last classes with a value, among those with enough pairs if any have."""
        filled = self._table.dropna(subset="value")
        ample = filled[filled["n_pairs"] >= FEW_PAIRS]
        return (ample if len(ample) > 1 else filled).iloc[[0, -1]]

    def _rise(self, column: str) -> str:
        first, last = self._ends()[column]
        return f"from {first:.4g} to {last:.4g}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EnvironmentVariogram(_TwoCurves):
    """Diversity by class of environmental distance.

    `table` has the columns of a variogram, and `expected`: what the same pairs would have if only
    their geographic distance mattered.
    """

    _name = "environment_variogram"
    _title = "Variogram over the environment"

    def summary(self) -> str:
        if self._table["value"].isna().all():
            return "No pair falls in any class."
        near, far = self._ends()["distance"]
        unit = " standard deviations" if len(self._options["environment"]) > 1 else ""
        return (
            f"Between pairs that differ by {near:.3g} and by {far:.3g}{unit} in "
            f"{self._variables()}, {MEASURES[self._options['measure']].label.lower()} goes "
            f"{self._rise('value')}. Their geographic distance alone would take it "
            f"{self._rise('expected')}. No test was made."
        )

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the curve beside what geographic distance alone would give."""
        from matplotlib.ticker import ScalarFormatter

        ax = self._draw(ax, {"value": "Observed", "expected": "Expected from geographic distance"})
        ax.xaxis.set_major_formatter(ScalarFormatter())
        label = f"Difference in {self._variables()}"
        if len(self._options["environment"]) > 1:
            label += " (standard deviations)"
        elif self._options["categorical"]:
            ax.set_xticks([0, 1], ["Same class", "Different classes"])
        ax.set_xlabel(figures.plain(label))
        return ax


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ResidualVariogram(_TwoCurves):
    """The variogram before (`value`) and after (`residual`) regressing out the environment."""

    _name = "residual_variogram"
    _title = "Residual variogram"

    explained: float
    """The share of the variance between individuals that the environment explains."""
    _by_chance: float

    def summary(self) -> str:
        text = (
            f"Regression on {self._variables()} explains {self.explained:.1%} of the genetic "
            f"variance between individuals; variables without any pattern would explain "
            f"{self._by_chance:.1%}, and unrelated smooth ones more."
        )
        if self._table["value"].isna().all():
            return f"{text} No pair falls in any class."
        near, far = map(self._length, self._ends()["distance"])
        return (
            f"{text} Between {near} and {far}, the variogram goes {self._rise('value')}, and that "
            f"of the residuals {self._rise('residual')}."
        )

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw both curves."""
        after = figures.plain(f"After regression on {self._variables()}")
        return self._draw(ax, {"value": "Genotypes", "residual": after})


class _Study(NamedTuple):
    """The individuals that have every variable."""

    measure: PairMeasure
    variables: list[Variable]
    separation: Separation
    genets: Ints | None
    provenance: Provenance
    options: dict[str, Any]


def environment_variogram(
    samples: SamplesLike,
    rasters: EnvironmentLike | None = None,
    measure: MeasureName = "gene_diversity",
    *,
    variables: EnvironmentLike | None = None,
    breaks: Sequence[float] | None = None,
    lag: float | None = None,
    max_distance: float | None = None,
    n_classes: int | None = None,
    equal_counts: bool = False,
    closed: Closed = "right",
    categorical: Categorical = None,
    clones: ClonesIfAsked = None,
    locus_weights: ByLocus | None = None,
    motif: ByLocus | None = None,
    gaps: Gaps = "adjusted",
    environment: EnvironmentLike | None = None,
    **compute: Unpack[Compute],
) -> EnvironmentVariogram:
    """Estimate genetic diversity by how much the environments of two individuals differ.

    Classes are in the units of the variable; two of its classes are 1 apart. With
    several variables, distance is Euclidean once each has a variance of 1. Individuals without a
    value are left out, with a warning.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    rasters : raster, list of them, or mapping by name, optional
        Environmental rasters, which are read at the nearest cell.
    variables : list of column names, DataFrame, or mapping of values by name, optional
        Environmental values that the points hold, or that `sample_rasters` gave.
    measure : str
        How the genetic difference of a pair is measured, as for `variogram`.
    breaks, lag, max_distance, n_classes, equal_counts, closed : optional
        The distance classes, as for `variogram`.
    categorical : name, list of names or True, optional
        The variables whose numbers are classes, such as land cover.
    clones : bool, str or sequence, optional
        Count each genet once. True finds genets by genotype; a column or labels name them. By
        default every sample counts.
    locus_weights : float, sequence or mapping, optional
        The weight of each locus. By default they weigh the same.
    motif : float, sequence or mapping, optional
        The length of each locus's repeat, for measures that use allele sizes.
    gaps : {"adjusted", "plain"}
        How missing calls are allowed for, as for `variogram`.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    EnvironmentVariogram
        The curve, beside what geographic distance alone would give.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> curve = ggv.environment_variogram(plants, "data/elevation.tif", breaks=[0, 100, 400])
    >>> curve.table[["upper", "value", "expected"]].round(2)
       upper  value  expected
    0    0.0   0.77      0.77
    1  100.0   0.86      0.86
    2  400.0   0.86      0.86
    """
    environment = environment_of(either(rasters=rasters, environment=environment), variables)
    with resources(**compute):
        study = _study(
            samples, environment, categorical, clones, measure, locus_weights, motif, gaps
        )
        first = study.variables[0]
        if len(study.variables) > 1:
            space = Euclidean(np.hstack([variable.columns() for variable in study.variables]))
        elif first.classes is None:
            space = Euclidean(first.values[:, None])
        else:
            space = Euclidean((first.values[:, None] == np.unique(first.values)) / np.sqrt(2))
        chosen = {"breaks": breaks, "lag": lag, "max_distance": max_distance}
        chosen |= {"n_classes": n_classes, "equal_counts": equal_counts or None}
        one_step = first.classes is not None or len(np.unique(first.values)) == 2
        if len(study.variables) == 1 and one_step and all(x is None for x in chosen.values()):
            step = 1.0 if first.classes is not None else space.largest()
            chosen["breaks"] = [0, step if closed == "right" else 2 * step]
        classes = choose_classes(space, closed=closed, **chosen)  # type: ignore[arg-type]
        value, reach = study.measure.pair_value(), largest_distance(study.separation)
        # Classes of geographic distance, narrow near zero where the curve bends.
        ground = choose_classes(study.separation, breaks=reach * np.linspace(0, 1, 21) ** 2)
        curve = sum_pairs([value], ground, genets=study.genets, label="Variogram")
        filled = curve.weight[0] > 0
        if not filled.any():
            raise InputError("No two genets share a typed locus. Check the genotypes and clones.")
        expected = AlongCurve(study.separation, curve.distance[0, filled], curve.mean[0, filled])
        sums = sum_pairs([value, expected], classes, genets=study.genets, label="Environment")
    table = class_table(classes, sums)
    table["value"], table["expected"] = sums.mean[:, table.index]
    check_pair_counts(table, classes, "classes of environmental distance")
    return EnvironmentVariogram(
        _provenance=study.provenance,
        _options=study.options | class_options(classes),
        _table=table.reset_index(drop=True),
    )


def residual_variogram(
    samples: SamplesLike,
    rasters: EnvironmentLike | None = None,
    measure: MeasureName = "gene_diversity",
    *,
    variables: EnvironmentLike | None = None,
    breaks: Sequence[float] | None = None,
    lag: float | None = None,
    max_distance: float | None = None,
    n_classes: int | None = None,
    equal_counts: bool = False,
    closed: Closed = "right",
    distances: DistancesLike | None = None,
    categorical: Categorical = None,
    clones: ClonesIfAsked = None,
    locus_weights: ByLocus | None = None,
    motif: ByLocus | None = None,
    gaps: Gaps = "adjusted",
    environment: EnvironmentLike | None = None,
    **compute: Unpack[Compute],
) -> ResidualVariogram:
    """Estimate the variogram of what a linear regression on the environment leaves of genotypes.

    Each allele's share in an individual (for molecular variance, each locus's mean repeat count)
    is regressed on all the variables, over the individuals typed at its locus. Diversity within
    individuals is untouched. Where the environment makes the spatial structure, the residual curve
    is flat.

    Individuals without a value are left out of both curves, with a warning.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    rasters : raster, list of them, or mapping by name, optional
        Environmental rasters, which are read at the nearest cell.
    variables : list of column names, DataFrame, or mapping of values by name, optional
        Environmental values that the points hold, or that `sample_rasters` gave.
    measure : str
        How the genetic difference of a pair is measured, as for `variogram`.
    breaks, lag, max_distance, n_classes, equal_counts, closed : optional
        The distance classes, as for `variogram`.
    distances : "geodesic" or matrix, optional
        Distances to use instead of straight lines. In a matrix, infinity means not connected.
    categorical : name, list of names or True, optional
        The variables whose numbers are classes, such as land cover.
    clones : bool, str or sequence, optional
        Count each genet once. True finds genets by genotype; a column or labels name them. By
        default every sample counts.
    locus_weights : float, sequence or mapping, optional
        The weight of each locus. By default they weigh the same.
    motif : float, sequence or mapping, optional
        The length of each locus's repeat, for measures that use allele sizes.
    gaps : {"adjusted", "plain"}
        How missing calls are allowed for, as for `variogram`.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    ResidualVariogram
        The curve before and after the environment is taken out.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> curve = ggv.residual_variogram(plants, "data/elevation.tif", breaks=[0, 2000, 4000])
    >>> curve.table[["upper", "value", "residual"]].round(2)
        upper  value  residual
    0  2000.0   0.83      0.83
    1  4000.0   0.85      0.84
    """
    if measure == "genotypic_diversity":
        raise InputError("Whole genotypes cannot be regressed. Use `measure=gene_diversity`.")
    environment = environment_of(either(rasters=rasters, environment=environment), variables)
    with resources(**compute):
        study = _study(
            samples,
            environment,
            categorical,
            clones,
            measure,
            locus_weights,
            motif,
            gaps,
            distances,
        )
        n = study.separation.size
        slopes = orthonormal(np.hstack([variable.columns() for variable in study.variables]))
        weights = genet_weights(study.genets, n)[1]
        if slopes.shape[1] + 2 > round(weights.sum()):
            raise InputError(
                f"{slopes.shape[1]} variables or classes would fit {round(weights.sum())} "
                "individuals exactly, and leave no residual. Use fewer."
            )
        classes = choose_classes(
            study.separation,
            breaks=breaks,
            lag=lag,
            max_distance=max_distance,
            n_classes=n_classes,
            equal_counts=equal_counts,
            closed=closed,
        )
        raw = study.measure.products()
        residual = Residual(raw, np.column_stack([np.ones(n), slopes * np.sqrt(n)]), weights)
        sums = sum_pairs([raw, residual], classes, genets=study.genets, label="Variograms")
    table = class_table(classes, sums)
    table["value"], table["residual"] = sums.mean[:, table.index]
    check_pair_counts(table, classes)
    return ResidualVariogram(
        _provenance=study.provenance,
        _options=study.options
        | class_options(classes)
        | {"distances": distances_option(distances)},
        _table=table.reset_index(drop=True),
        explained=float(ratio(residual.explained, residual.total)),
        _by_chance=float(ratio(residual.by_chance, residual.total)),
    )


def _study(
    samples: SamplesLike,
    environment: EnvironmentLike | None,
    categorical: Categorical,
    clones: ClonesIfAsked,
    measure: MeasureName,
    locus_weights: ByLocus | None,
    motif: ByLocus | None,
    gaps: Gaps,
    distances: DistancesLike | None = None,
) -> _Study:
    samples = as_samples(samples)
    points = as_points(samples)
    read = read_environment(points, environment, categorical)
    kept = np.flatnonzero(read.complete(points))
    clonality, part = Sampling.as_collected(samples, clones).clonality.among(kept), samples[kept]
    if distances is None or isinstance(distances, str):
        separation, provenance = separation_of(part, distances)
    else:
        provenance = replace(separation_of(samples, distances)[1], n_individuals=len(kept))
        separation = Given(distance_matrix(distances, samples)[np.ix_(kept, kept)])
    chosen = PairMeasure(
        genotypes_of(part), measure, locus_weights, motif, gaps=gaps, genets=clonality.genets
    )
    options = chosen.options | read.options | {"clones": clonality.option}
    provenance = replace(provenance, sources=provenance.sources + read.files)
    return _Study(chosen, read.at(kept), separation, clonality.genets, provenance, options)
