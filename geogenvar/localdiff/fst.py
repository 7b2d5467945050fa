"""`pairwise_fst`, and its result."""

from dataclasses import dataclass
from typing import Unpack

import geopandas as gpd
import numpy as np

from geogenvar.analysis.inputs import as_samples
from geogenvar.analysis.matrix import MatrixResult, matrix_table
from geogenvar.base.aliases import either
from geogenvar.base.choices import Relatives
from geogenvar.base.runtime import Compute, resources
from geogenvar.localdiff.site_data import site_data_from_samples
from geogenvar.plotting.maps import draw_matrix, similar_together
from geogenvar.samples.samples import SamplesLike
from geogenvar.sampling.clonality import ClonesIfAsked
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.space.polygons import PolygonsLike
from geogenvar.writers.figures import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PairwiseFst(MatrixResult):
    """A square table: the sites' names, then a column for each site."""

    _name = "fst"
    _title = "Pairwise F_ST"

    _sites: gpd.GeoDataFrame

    @property
    def sites(self) -> gpd.GeoDataFrame:
        """A point for each site, with its `id` and `n_individuals`, in the plane's CRS."""
        return self._sites.copy()

    def summary(self) -> str:
        values = self.matrix.to_numpy()[np.triu_indices(len(self._sites), 1)]
        return (
            f"Between {len(self._sites):,} sites, F_ST runs from {values.min():.3g} to "
            f"{values.max():.3g}, with a mean of {values.mean():.3g}."
        )

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the matrix, with similar sites side by side."""
        order = similar_together(np.asarray(self))
        values, names = np.asarray(self)[np.ix_(order, order)], self._sites["id"].iloc[order]
        return draw_matrix(ax, values, names, "Site", "$F_{ST}$")


def pairwise_fst(
    samples: SamplesLike,
    *,
    sites: SitesLike = None,
    polygons: PolygonsLike | None = None,
    pool: float | None = None,
    clones: ClonesIfAsked = None,
    relatives: Relatives | None = None,
    by: str | None = None,
    **compute: Unpack[Compute],
) -> PairwiseFst:
    """Estimate F_ST between each two sites, which are formed as in `local_diff`.

    This is Hudson's estimator, 1 − H_within / H_between, each summed over the loci with at least
    two gene copies at both sites. It does not depend on sample size if mating within a site is
    random, and it can be slightly negative. A dominant band counts as a haploid locus.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    sites, polygons, pool : optional
        Form sites from a column, from polygons, or from squares of this side, as for `local_diff`.
    clones : bool, str or sequence, optional
        Keep one sample of each genet. True finds genets by genotype; a column or labels name them.
        By default every sample counts.
    relatives : {"thin", "keep"}, optional
        Whether one sample stands for each family and repeat. By default all are kept.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    PairwiseFst
        The `matrix`, and its `sites` as points.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> ggv.pairwise_fst(plants, polygons="data/habitats.gpkg", by="habitat").matrix.round(2)
            heath  forest
    heath    0.00    0.04
    forest   0.04    0.00
    """
    with resources(**compute):
        sampling = Sampling.as_collected(
            as_samples(samples), clones, either(sites=sites, by=by), None, relatives
        )
        site_data = site_data_from_samples(sampling, "fst", polygons, pool, fewest=2)
    points, order = site_data.layer(), site_data.appearance
    fst = site_data.similarity.dissimilarity[np.ix_(order, order)]
    return PairwiseFst(
        _provenance=site_data.provenance,
        _options={key: value for key, value in site_data.options.items() if key != "similarity"},
        _table=matrix_table(fst, points["id"], "site"),
        _sites=points,
    )
