"""The correlogram."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from geogenvar.analysis.classes import (
    check_pair_counts,
    choose_classes,
)
from geogenvar.analysis.inputs import (
    DistancesLike,
    as_samples,
    default_distances,
    distances_option,
    matrix_between,
    separation_of,
)
from geogenvar.base.arrays import MatrixLike
from geogenvar.base.choices import Closed, Gaps, Resample
from geogenvar.base.errors import InputError
from geogenvar.base.runtime import Compute, require_memory, resources
from geogenvar.base.seeds import seeded
from geogenvar.correlograms.estimation import Rerun, Resampling, Statistic, estimate
from geogenvar.correlograms.result import Correlogram
from geogenvar.genetics.given_distances import GivenDistances
from geogenvar.genetics.loci import ByLocus
from geogenvar.genetics.pair_statistic import PairStatistic
from geogenvar.genetics.statistics import StatisticName
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.inference.envelopes import PermutationTest
from geogenvar.inference.exchange import Exchange
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.labels import LabelsLike, recorded_labels
from geogenvar.samples.places import PlacesLike, as_places, name_column
from geogenvar.samples.samples import Samples
from geogenvar.sampling.clonality import ClonesIfAsked
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike


def correlogram(
    samples: PlacesLike,
    statistic: StatisticName = "smouse_peakall",
    *,
    breaks: Sequence[float] | None = None,
    lag: float | None = None,
    max_distance: float | None = None,
    n_classes: int | None = None,
    equal_counts: bool = False,
    closed: Closed = "right",
    distances: DistancesLike | None = None,
    genetic_distances: MatrixLike | None = None,
    locus: str | None = None,
    allele: str | int | None = None,
    by_locus: bool = False,
    by_allele: bool = False,
    weight_alleles: bool = False,
    locus_weights: ByLocus | None = None,
    motif: ByLocus | None = None,
    inbreeding: float | None = None,
    clones: ClonesIfAsked = None,
    permutations: int = 0,
    sites: SitesLike = None,
    strata: LabelsLike | None = None,
    quantiles: Sequence[float] = (0.025, 0.975),
    alpha: float = 0.05,
    bootstrap: int = 0,
    resample: Resample = "pairs",
    seed: int | None = None,
    gaps: Gaps = "adjusted",
    **compute: Unpack[Compute],
) -> Correlogram:
    """Estimate genetic similarity by distance between individuals.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual. With `genetic_distances`, any points will do.
    statistic : str
        "smouse_peakall" (their r of 1999), "loiselle" (kinship), "moran", "geary", "coancestry",
        "alleles_in_common" or "streiff" (the correlation of allele sizes).
    breaks, lag, max_distance, n_classes, equal_counts, closed : optional
        The distance classes, as for `variogram`; in metres whenever there is a CRS.
    distances : "geodesic" or matrix, optional
        Replaces straight lines, by steps or lengths along a stream, say. Infinity means not
        connected.
    genetic_distances : matrix, optional
        Squared genetic distances, from which r is computed in place of genotypes (Smouse and
        Peakall's eq. 13). A labelled matrix is matched by ID, and any other by order.
    locus, allele : optional
        Use only this locus, or only this allele of it against all the others.
    by_locus, by_allele : bool
        Also compute the curve of each locus, or of each allele.
    weight_alleles : bool
        Give rare alleles more weight (Smouse and Peakall's eqs. 3–6).
    locus_weights : sequence or mapping, optional
        How much each locus counts. They are equal by default.
    motif : float, sequence or mapping, optional
        For "streiff": the length of each locus's repeat.
    inbreeding : float, optional
        For "loiselle" on the bands of diploids: their inbreeding coefficient, which gives Hardy's
        (2003) kinship.
    clones : bool, str or sequence, optional
        Count each genet once. True finds genets by genotype; a column or labels name them. By
        default every sample counts.
    permutations : int
        Shuffles of whole genotypes over the positions, for the envelope and the tests.
    sites, strata, quantiles, alpha : optional
        Who is exchanged with whom, and the envelopes, as for `variogram`.
    bootstrap : int
        Replicates for 95% intervals of the values.
    resample : {"pairs", "loci"}
        What the bootstrap draws: the pairs of each class, or loci.
    seed : int, optional
        For the random numbers. The default is fixed, so the same call gives the same result.
    gaps : {"adjusted", "plain"}
        As for `variogram`. It matters only for "alleles_in_common".
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    Correlogram
        A row for each distance class.

    Notes
    -----
    Each pair is compared at the loci typed in both, and one that shares none is not counted.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> r = ggv.correlogram(plants, breaks=[0, 1000, 4000], clones=True, permutations=99, seed=1)
    >>> r.table[["upper", "value", "p_value"]].round(2)
        upper  value  p_value
    0  1000.0   0.06     0.01
    1  4000.0   0.02     0.01
    """
    with resources(**compute):
        if genetic_distances is None:
            samples = as_samples(samples)
        else:
            genetic = (locus, allele, locus_weights, motif, inbreeding)
            if (
                statistic != "smouse_peakall"
                or by_locus
                or by_allele
                or weight_alleles
                or any(option is not None for option in genetic)
            ):
                raise InputError(
                    "`genetic_distances=` gives only r, of the matrix as it is. Leave out "
                    "`statistic=` and the options for loci and alleles."
                )
            samples = _without_genotypes(samples, clones)
        distances = default_distances(samples, distances)
        if by_allele and allele is not None:
            raise InputError("`by_allele=True` covers every allele. Leave out `allele=`.")
        seed, rng = seeded(seed)
        testing = PermutationTest.checked(permutations, seed, quantiles, alpha)
        resampling = Resampling(seed, testing, bootstrap, resample)
        sampling = Sampling.as_collected(samples, clones, sites, strata)
        separation, provenance = separation_of(samples, distances)
        build: Callable[..., Statistic]
        if genetic_distances is None:
            build = partial(
                PairStatistic,
                genotypes_of(samples),
                statistic,
                locus=locus,
                allele=allele,
                weight_alleles=weight_alleles,
                locus_weights=locus_weights,
                motif=motif,
                inbreeding=inbreeding,
                gaps=gaps,
            )
        else:
            n, what = len(samples), "matrix of genetic distances"
            require_memory(32.0 * n * n, f"A {what} of {n:,} individuals", "Use fewer")
            build = partial(GivenDistances, matrix_between(genetic_distances, samples, what))
            provenance = replace(provenance, n_loci=0)
        chosen = build(genets=sampling.genets)
        if isinstance(chosen, PairStatistic):
            chosen.require_variation()
        classes = choose_classes(
            separation,
            breaks=breaks,
            lag=lag,
            max_distance=max_distance,
            n_classes=n_classes,
            equal_counts=equal_counts,
            closed=closed,
        )
        options = {"distances": distances_option(distances)}
        options |= resampling.options
        asked = [name for name, on in (("by_locus", by_locus), ("by_allele", by_allele)) if on]
        exchange = Exchange.of(sampling, separation)
        result = estimate(chosen, classes, exchange, resampling, rng, provenance, options, asked)
        check_pair_counts(result._table, classes)
        unweighted = partial(Exchange.of, sampling.without_clones(), separation)
        rerun = Rerun(build, classes, exchange, unweighted, resampling, provenance, options)
        return replace(result, _rerun=rerun)


def _without_genotypes(points: PlacesLike, clones: ClonesIfAsked) -> Samples:
    """Any points as samples. Those without genotypes get one locus that is never looked at."""
    if isinstance(points, Samples):
        return as_samples(points)
    if recorded_labels(clones) is True:
        raise InputError("`clones=True` needs genotypes. Name the genets in a column instead.")
    places = as_places(points, "samples")
    blank = Genotypes.from_calls(np.zeros((len(places.ids), 1, 1), int), ["none"], [("1",)])
    named = name_column(places.frame)
    return as_samples(Samples(places.frame, blank, id_column=named, sources=places.sources))
