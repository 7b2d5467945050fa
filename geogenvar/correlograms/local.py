"""Each individual's autocorrelation with its nearest neighbours."""

from dataclasses import dataclass
from typing import Any, ClassVar, Unpack

import geopandas as gpd
import numpy as np

from geogenvar.analysis.classes import largest_distance
from geogenvar.analysis.inputs import (
    DistancesLike,
    as_samples,
    default_distances,
    distances_option,
    separation_of,
)
from geogenvar.analysis.results import TableResult
from geogenvar.analysis.wording import subject
from geogenvar.base.arrays import Floats
from geogenvar.base.choices import Correction
from geogenvar.base.errors import InputError, check_choice, check_integer, format_names, warn
from geogenvar.base.runtime import Compute, resources
from geogenvar.base.seeds import seeded
from geogenvar.genetics.pair_statistic import PairStatistic
from geogenvar.inference.adjustment import benjamini_hochberg, holm
from geogenvar.inference.exchange import Exchange
from geogenvar.inference.neighbours import nearest_ratios
from geogenvar.inference.verdict import LEVEL, significant
from geogenvar.plotting.maps import draw_points
from geogenvar.samples.individuals import genotypes_of, plane_of
from geogenvar.samples.samples import SamplesLike
from geogenvar.sampling.clonality import ClonesIfAsked
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

CORRECTIONS = {"fdr": "a false discovery rate of 5%", "holm": "5% after Holm's correction"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LocalAutocorrelation(TableResult):
    """Local r, a point for each individual.

    `table` has `id`, `n_neighbours`, `radius` (the distance of the farthest), `value`, and `x` and
    `y` in the samples' own CRS. Permutations add the one-tailed `p_value` and `p_adjusted`.
    """

    _name = "local_autocorrelation"
    _title = "Local autocorrelation"
    _shown: ClassVar[str] = "value"

    _xy: Floats  # On the plane.

    @property
    def frame(self) -> gpd.GeoDataFrame:
        """A copy of the points with their values, in the order and the CRS of the samples."""
        return self._table.copy()

    def summary(self) -> str:
        values = self._table["value"].dropna()
        units = "genets" if self._options["clones"] else "neighbours"
        units = "other sites" if self._options["sites"] else units
        text = (
            f"Local r{subject(self._options)} with the {self._options['neighbours']} nearest "
            f"{units} runs from "
            f"{values.min():.3g} to {values.max():.3g}, with a mean of "
            f"{values.mean():.3g}."
        )
        if "p_adjusted" not in self._table:
            return f"{text} It was not tested."
        return (
            f"{text} {significant(self._table['p_adjusted']).sum():,} of {len(values):,} "
            "individuals resemble their neighbours more than by chance, at "
            f"{CORRECTIONS[self._options['correction']]}."
        )

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Map the values, with a ring around those that are significant after correction."""
        ax, values = figures.axes(ax), self._table["value"].to_numpy()
        scale, label = (
            figures.ColourScale.around(0, 1e-9, values),
            f"Local r{subject(self._options)}",
        )
        size = draw_points(ax, self._xy, values, self.crs, figures.plain(label), scale)
        if "p_adjusted" in self._table and (marked := significant(self._table["p_adjusted"])).any():
            ring = {"facecolors": "none", "edgecolors": "black", "linewidths": 0.9}
            ax.scatter(*self._xy[marked].T, 1.2 * size, label=f"Adjusted p ≤ {LEVEL}", **ring)
            ax.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
        return ax


def local_autocorrelation(
    samples: SamplesLike,
    *,
    neighbours: int = 5,
    distances: DistancesLike | None = None,
    locus: str | None = None,
    allele: str | int | None = None,
    weight_alleles: bool = False,
    clones: ClonesIfAsked = None,
    sites: SitesLike = None,
    permutations: int = 9999,
    correction: Correction = "fdr",
    seed: int | None = None,
    **compute: Unpack[Compute],
) -> LocalAutocorrelation:
    """Smouse and Peakall's r over the pairs of each individual with its nearest neighbours.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    neighbours : int
        How many. All that tie for the last place are taken, and one that shares no typed locus with
        the individual is passed over.
    distances : "geodesic" or matrix, optional
        Distances to use instead of straight lines. In a matrix, infinity means not connected.
    locus, allele : optional
        Use only this locus, or only this allele of it against all the others.
    weight_alleles : bool
        Give rare alleles more weight, as for `correlogram`.
    clones : bool, str or sequence, optional
        Count each genet once. The neighbours are then the nearest other genets. By default every
        sample counts.
    permutations : int
        Draws of as many other individuals in the neighbours' place; 0 for no test.
    correction : {"fdr", "holm"}
        For testing every individual: Benjamini and Hochberg's false discovery rate, or Holm's bound
        on the chance of any false discovery.
    seed : int, optional
        For the random numbers. The default is fixed, so the same call gives the same result.
    sites : str, sequence or False, optional
        The sites, as for `variogram`. Where sites were sampled, the neighbours are the nearest
        individual of each of the nearest other sites.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    LocalAutocorrelation
        A point for each individual, with its r and p-value.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> local = ggv.local_autocorrelation(plants, neighbours=5, permutations=99, seed=1)
    >>> local.to_file("local.gpkg")
    """
    with resources(**compute):
        samples, permutations = as_samples(samples), check_integer("permutations", permutations)
        distances = default_distances(samples, distances)
        check_choice("correction", correction, CORRECTIONS)
        sampling = Sampling.as_collected(samples, clones, sites)
        (genets, option), exchange = sampling.clonality, Exchange.of(sampling)
        # Members of one site are alike wherever it lies, so neighbours come from other sites.
        of_sites = exchange.sites is not None and sampling.sites.are_populations
        groups = exchange.sites if of_sites else genets
        units = len(samples) if groups is None else int(groups.max()) + 1
        if check_integer("neighbours", neighbours, 1) > units - 2:
            raise InputError(
                f"`neighbours=` is {neighbours}, which leaves none of the {units:,} "
                f"{'sites' if of_sites else 'individuals'} to compare them with. Use at most "
                f"{units - 2:,}{', or `sites=False`' if of_sites else ''}."
            )
        seed, rng = seeded(seed)
        focus: dict[str, Any] = {"locus": locus, "allele": allele, "weight_alleles": weight_alleles}
        chosen = PairStatistic(genotypes_of(samples), "smouse_peakall", genets=genets, **focus)
        chosen.require_variation()
        separation, provenance = separation_of(samples, distances)
        largest_distance(separation)
        found = nearest_ratios(
            chosen.pair_values(), separation, neighbours, permutations, rng, groups
        )
        if (alone := np.isnan(found.value)).all():
            raise InputError("No individual shares a typed locus with another that it can reach.")
        if alone.any():
            who = format_names(np.array(samples.ids)[alone])
            warn(f"{alone.sum():,} individuals have no neighbour to be compared with: {who}.")
        columns = {"id": samples.ids, "n_neighbours": found.size, "radius": found.radius}
        columns["value"] = found.value
        if permutations:
            columns["p_value"] = found.p_value
            adjust = holm if correction == "holm" else benjamini_hochberg
            columns["p_adjusted"] = adjusted = adjust(found.p_value)
            floor = 1 / (permutations + 1)
            if ((found.p_value <= floor) & (adjusted > LEVEL)).any():
                warn(
                    f"{permutations:,} permutations are too few for the correction: even "
                    "the smallest p-value fails it. Use "
                    f"`permutations={round((~alone).sum() / LEVEL)}` or more."
                )
        options = {"neighbours": neighbours, "distances": distances_option(distances)}
        options |= {"permutations": permutations, "correction": correction, "clones": option}
        options["sites"] = sampling.sites.option if of_sites else False
        return LocalAutocorrelation(
            _provenance=provenance,
            _options=chosen.options | options | {"seed": seed if permutations else None},
            _table=gpd.GeoDataFrame(columns, geometry=samples.frame.geometry.array),
            _xy=plane_of(samples).xy,
        )
