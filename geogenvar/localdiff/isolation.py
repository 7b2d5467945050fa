"""Isolation by distance, which LocalDiff assumes."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from geogenvar.analysis.inputs import as_samples
from geogenvar.analysis.results import TableResult
from geogenvar.analysis.wording import ONE_TEST
from geogenvar.base.aliases import either
from geogenvar.base.arrays import Floats
from geogenvar.base.choices import Relatives, SimilarityName
from geogenvar.base.errors import InputError, check_integer
from geogenvar.base.runtime import Compute, resources
from geogenvar.base.seeds import seeded
from geogenvar.inference.mantel import double_centred, mantel
from geogenvar.inference.verdict import significant
from geogenvar.localdiff.diagnostics import draw_pairs
from geogenvar.localdiff.site_data import SiteData, site_data_from_samples
from geogenvar.pairs.separation import straight_distances
from geogenvar.samples.samples import SamplesLike
from geogenvar.sampling.clonality import ClonesLike
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.space.polygons import PolygonsLike
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

NO_ISOLATION = (
    "The data show no isolation by distance. LocalDiff assumes it, so its map may be only noise."
)
_NAMES = {"correlation": "1 − correlation", "fst": "F_ST"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IsolationByDistance(TableResult):
    """One row: `n_sites`, the Mantel `correlation`, its `p_value`, and the least-squares line."""

    _name = "isolation_by_distance"
    _title = "Isolation by distance"

    _site_data: SiteData

    @property
    def correlation(self) -> float:
        """Pearson's r between dissimilarity and distance, over pairs of sites."""
        return float(self._table["correlation"].iloc[0])

    @property
    def p_value(self) -> float:
        """One-sided, from permutations of the sites; NaN without any."""
        return float(self._table["p_value"].iloc[0])

    def summary(self) -> str:
        scale = "log distance" if self._options["log"] else "distance"
        text = (
            f"Over {len(self._site_data.xy):,} sites, genetic dissimilarity "
            f"({_NAMES.get(self._site_data.kind, 'as given')}) has a Mantel correlation of "
            f"{self.correlation:.2f} with {scale}"
        )
        if np.isnan(self.p_value):
            return f"{text}. It was not tested."
        if not self._gives_verdict:
            return f"{text}. {ONE_TEST}"
        verdict = "evidence" if significant(self.p_value) else "no evidence"
        return f"{text} (p = {self.p_value:.2g}): {verdict} of isolation by distance."

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the pairs of sites and the line."""
        ax, site_data, row = figures.axes(ax), self._site_data, self._table.iloc[0]
        distances = straight_distances(site_data.xy, site_data.xy)
        draw_pairs(ax, distances, site_data.similarity.dissimilarity)
        x = np.linspace(distances[distances > 0].min(), distances.max(), 200)
        line = row["intercept"] + row["slope"] * (np.log(x) if self._options["log"] else x)
        ax.plot(x, line, color=figures.COLOURS[1], label="Least squares")
        label = _NAMES.get(site_data.kind, "Dissimilarity").replace("F_ST", "$F_{ST}$")
        figures.curve_axes(ax, label, self._provenance.unit)
        ax.legend(frameon=False)
        return ax


def isolation_by_distance(
    samples: SamplesLike,
    *,
    similarity: SimilarityName = "correlation",
    sites: SitesLike = None,
    polygons: PolygonsLike | None = None,
    pool: float | None = None,
    clones: ClonesLike | None = None,
    relatives: Relatives | None = None,
    log: bool = False,
    centred: bool = True,
    permutations: int = 999,
    seed: int | None = None,
    by: str | None = None,
    **compute: Unpack[Compute],
) -> IsolationByDistance:
    """Test whether genetic dissimilarity between sites rises with distance (a Mantel test).

    Sites and their similarity are as in `local_diff`. With `log`, distance is taken as its natural
    logarithm, on which differentiation rises about linearly in two dimensions.

    The test is `centred`: it leaves aside how unlike all others each site is, which follows its
    diversity, inbreeding or allelic dropout. False gives the plain Mantel test of other programs.
    The correlation and the line are the plain ones in either case.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    similarity : {"correlation", "fst"}
        The correlation of allele frequencies, or one minus Hudson's F_ST.
    sites, polygons, pool : optional
        Form sites from a column, from polygons, or from squares of this side, as for `local_diff`.
    clones : bool, str or sequence, optional
        Keep one sample of each genet, as for `local_diff`.
    relatives : {"thin", "keep"}, optional
        Whether one sample stands for each family and repeat. By default as for `local_diff`.
    log : bool
        Use the natural logarithm of distance.
    centred : bool
        False gives the plain Mantel test.
    permutations : int
        How often the sites are shuffled; 0 for no test.
    seed : int, optional
        For the random numbers. The default is fixed, so the same call gives the same result.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    IsolationByDistance
        The correlation, its p-value and the fitted line.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> test = ggv.isolation_by_distance(plants, pool=2500, clones=True, permutations=99, seed=1)
    >>> test.p_value
    0.01
    """
    with resources(**compute):
        sampling = Sampling.of(
            as_samples(samples), clones, either(sites=sites, by=by), None, relatives
        )
        site_data = site_data_from_samples(sampling, similarity, polygons, pool)
        return isolation_in(site_data, log, permutations, seed, centred)


def comparable(site_data: SiteData, *, log: bool, centred: bool) -> tuple[Floats, Floats]:
    """The genetic and the geographic distances between sites, as a Mantel test takes them."""
    apart, similarity = straight_distances(site_data.xy, site_data.xy), site_data.similarity
    if log:
        apart = np.log(np.maximum(apart, apart[apart > 0].min()))
        np.fill_diagonal(apart, 0)
    if centred:
        return double_centred(similarity.evened().dissimilarity), double_centred(apart)
    return similarity.dissimilarity, apart


def isolation_in(
    site_data: SiteData, log: bool, permutations: int, seed: int | None, centred: bool = True
) -> IsolationByDistance:
    """The Mantel test of the sites' data."""
    permutations, (seed, rng) = check_integer("permutations", permutations), seeded(seed)
    if log and len(np.unique(site_data.xy, axis=0)) < len(site_data.xy):
        raise InputError("Some sites share a position, and 0 has no logarithm. Leave out `log=`.")
    genetic, apart = comparable(site_data, log=log, centred=False)
    upper = np.triu_indices(len(apart), 1)
    test = mantel(genetic, apart, 0 if centred else permutations, rng)
    if centred:
        p_value = mantel(*comparable(site_data, log=log, centred=True), permutations, rng).p_value
        test = test._replace(p_value=p_value)
    if np.isnan(test.correlation):
        raise InputError("All sites are equally alike, so nothing can be correlated. Add loci.")
    slope = test.correlation * genetic[upper].std() / apart[upper].std()
    row = {
        "n_sites": len(apart),
        "correlation": test.correlation,
        "p_value": test.p_value if permutations else np.nan,
        "slope": slope,
        "intercept": genetic[upper].mean() - slope * apart[upper].mean(),
    }
    options = {
        "log": bool(log),
        "centred": bool(centred),
        "permutations": permutations,
        "seed": seed,
    }
    return IsolationByDistance(
        _provenance=site_data.provenance,
        _options=site_data.options | options,
        _table=pd.DataFrame([row]),
        _site_data=site_data,
    )
