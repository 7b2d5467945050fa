"""Variograms in several directions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Unpack

import numpy as np
import pandas as pd

from geogenvar.analysis.classes import check_pair_counts, choose_classes
from geogenvar.analysis.grouped import stacked
from geogenvar.analysis.inputs import as_samples, separation_of
from geogenvar.base.choices import Closed, EstimatorName, Gaps
from geogenvar.base.errors import InputError, check_finite
from geogenvar.base.runtime import Compute, resources
from geogenvar.genetics.loci import ByLocus
from geogenvar.genetics.measures import MeasureName
from geogenvar.genetics.pair_measure import PairMeasure
from geogenvar.inference.envelopes import Envelope, PermutationTest, tested
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.labels import LabelsLike
from geogenvar.samples.samples import SamplesLike
from geogenvar.sampling.clonality import ClonesIfAsked
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.variography.curve import MONOMORPHIC
from geogenvar.variography.empirical import estimate
from geogenvar.variography.estimator import Estimator
from geogenvar.variography.grouped import Variograms


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DirectionalVariograms(Variograms):
    """A variogram for each direction: ``result[45]`` is one, and `table` stacks them all."""

    _name = "directional_variograms"
    _title = "Directional variograms"
    _key = "direction"

    @property
    def p_value(self) -> float:
        """The global envelope test of all directions at once, against no structure at all."""
        return self._joint.whole.p_value

    def summary(self) -> str:
        if next(iter(self._parts.values()))._source.method.monomorphic:
            return MONOMORPHIC
        usable = pd.concat(
            [curve._quotable()[1].assign(direction=k) for k, curve in self._parts.items()]
        )
        values = usable.pivot(index="lower", columns="direction", values="value").dropna()
        if values.empty or values.shape[1] < len(self._parts):
            return "No distance class has pairs in every direction."
        means = values.mean()
        text = (
            f"Averaged over the classes, the variogram is lowest along {means.idxmin():g}° "
            f"({means.min():.4g}) and highest along {means.idxmax():g}° ({means.max():.4g}), "
            "clockwise from grid north."
        )
        if self._options["clones"]:
            text += " Pairs are weighted for clones."
        if "permutations" in self._options:
            text += f" {self._joint.verdict('the set of curves', self._options)}"
            text += " That does not test whether directions differ."
        return text

    @cached_property
    def _joint(self) -> Envelope:
        return Envelope.joined([tested(curve._null) for curve in self._parts.values()])


def directional_variograms(
    samples: SamplesLike,
    measure: MeasureName = "gene_diversity",
    *,
    directions: Sequence[float] = (0, 45, 90, 135),
    tolerance: float = 22.5,
    breaks: Sequence[float] | None = None,
    lag: float | None = None,
    max_distance: float | None = None,
    n_classes: int | None = None,
    equal_counts: bool = False,
    closed: Closed = "right",
    clones: ClonesIfAsked = None,
    permutations: int = 0,
    sites: SitesLike = None,
    strata: LabelsLike | None = None,
    quantiles: Sequence[float] = (0.025, 0.975),
    alpha: float = 0.05,
    seed: int | None = None,
    estimator: EstimatorName = "mean",
    by_locus: bool = False,
    locus_weights: ByLocus | None = None,
    motif: ByLocus | None = None,
    gaps: Gaps = "adjusted",
    **compute: Unpack[Compute],
) -> DirectionalVariograms:
    """Estimate a variogram in each of `directions`, on the same classes.

    Directions are degrees clockwise from the plane's north, modulo 180. Sectors may overlap, and
    coincident individuals are in none.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    measure : str
        How the genetic difference of a pair is measured, as for `variogram`.
    directions : sequence of float
        The azimuth of each sector, in degrees clockwise from north.
    tolerance : float
        How far a sector reaches to each side, in degrees.
    breaks, lag, max_distance, n_classes, equal_counts, closed : optional
        The distance classes, as for `variogram`.
    clones : bool, str or sequence, optional
        Count each genet once. True finds genets by genotype; a column or labels name them. By
        default every sample counts.
    permutations : int
        How often genotypes are shuffled for the tests; 0 for no test.
    sites, strata, quantiles, alpha : optional
        What the permutations exchange, and the levels of the envelopes, as for `variogram`.
    seed : int, optional
        For the random numbers. The default is fixed, so the same call gives the same result.
    estimator : {"mean", "robust", "cressie_hawkins"}
        How the pairs of a class are averaged, as for `variogram`.
    by_locus : bool
        Also compute the curve of each locus.
    locus_weights : float, sequence or mapping, optional
        The weight of each locus. By default they weigh the same.
    motif : float, sequence or mapping, optional
        The length of each locus's repeat, for measures that use allele sizes.
    gaps : {"adjusted", "plain"}
        Allow for the diversity of the loci that a pair lacks, or use only the others as they are.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    DirectionalVariograms
        A variogram for each direction.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> curves = ggv.directional_variograms(plants, directions=[0, 90], breaks=[0, 2000, 6000])
    >>> curves[90].table[["upper", "value"]].round(2)
        upper  value
    0  2000.0   0.83
    1  6000.0   0.86
    """
    angles = [check_finite("directions", angle) for angle in np.atleast_1d(directions).tolist()]
    if not angles or len({angle % 180 for angle in angles}) < len(angles):
        raise InputError("`directions=` needs at least one azimuth, and no two equal modulo 180.")
    with resources(**compute):
        samples = as_samples(samples)
        chosen = PairMeasure(genotypes_of(samples), measure, locus_weights, motif, gaps=gaps)
        sampling = Sampling.as_collected(samples, clones, sites, strata)
        method = Estimator(sampling, chosen, estimator)
        testing = PermutationTest.checked(permutations, seed, quantiles, alpha)
        separation, provenance = separation_of(samples)
        classes = choose_classes(
            separation,
            breaks=breaks,
            lag=lag,
            max_distance=max_distance,
            n_classes=n_classes,
            equal_counts=equal_counts,
            closed=closed,
        )
        curves = estimate(
            method,
            classes,
            provenance,
            directions=angles,
            tolerance=tolerance,
            by_locus=by_locus,
            testing=testing,
        )
    parts = dict(zip(angles, curves, strict=True))
    table = stacked(parts, "direction")
    check_pair_counts(table, classes, "classes by direction")
    options = {key: value for key, value in curves[0].options.items() if key != "direction"}
    return DirectionalVariograms(
        _provenance=provenance,
        _options=options | {"directions": tuple(angles)},
        _table=table,
        _parts=parts,
    )
