"""`locate`: where is a genotype from? It joins a reader to an analysis."""

from typing import Unpack

import geopandas as gpd
import numpy as np

from geogenvar.analysis.inputs import as_samples
from geogenvar.base.choices import Relatives
from geogenvar.base.errors import InputError, check_positive
from geogenvar.base.runtime import Compute, resources
from geogenvar.borders.origin_result import Origins
from geogenvar.borders.origins import origins_in
from geogenvar.borders.populations import find_populations
from geogenvar.readers.unknowns import UnknownsLike, read_unknowns
from geogenvar.samples.samples import SamplesLike
from geogenvar.sampling.clonality import ClonesLike
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.space.habitat import HabitatLike


def locate(
    samples: SamplesLike,
    unknown: UnknownsLike | None = None,
    *,
    habitat: HabitatLike | None = None,
    resolution: float | None = None,
    sites: SitesLike = None,
    clones: ClonesLike | None = None,
    relatives: Relatives | None = None,
    **compute: Unpack[Compute],
) -> Origins:
    """Find where genotypes are from, or place each sample from the rest to find misfits.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        The references, from at least 6 sites or scattered individuals. Rows of a GeoDataFrame that
        have no point are the unknowns.
    unknown : path, DataFrame or Samples, optional
        The genotypes to place. Loci and alleles are matched by name. If the samples were read with
        `skip_unlocated=True`, their own file stands for its rows without coordinates.
    habitat : "land", "sea" or polygons, optional
        Where the species can live. Distances and origins then stay inside it.
    resolution : float, optional
        The side of a cell, in metres. By default about 60 span the samples.
    sites, clones, relatives : optional
        As for `find_populations`.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    Origins
        A best point, a region and a map for each, and the accuracy to expect.

    Notes
    -----
    Origins are sought only among and near the samples. Nothing is random. At most 20,000 loci are
    used, evenly spaced through the file, and fewer for over 1,000 samples.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> placed = ggv.locate(plants[2:], plants[:2])
    >>> len(placed.table), len(placed.regions(0.95))
    (2, 2)
    """
    if resolution is not None:
        check_positive("resolution", resolution)
    with resources(**compute):
        if unknown is None and isinstance(samples, gpd.GeoDataFrame):
            blank = ~np.isfinite(samples.bounds).all(axis=1).to_numpy()
            if blank.all():
                raise InputError("No row has a point. Give the samples of known origin too.")
            samples, unknown = samples[~blank], samples[blank] if blank.any() else None
        samples = as_samples(samples)
        matched = None if unknown is None else read_unknowns(unknown, samples)
        sampling = Sampling.of(samples, clones, sites, None, relatives, habitat).settled()
        return origins_in(sampling, find_populations(sampling.bound()), matched, resolution)
