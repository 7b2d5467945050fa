"""`environment_scan`, which joins two analyses: the search for populations, and the scan."""

from dataclasses import replace
from typing import Unpack

import numpy as np

from geogenvar.analysis.inputs import as_samples
from geogenvar.base.arrays import Ints
from geogenvar.base.choices import Relatives
from geogenvar.base.errors import check_integer, muting
from geogenvar.base.runtime import Compute, resources
from geogenvar.base.seeds import seeded
from geogenvar.borders.population_result import Populations
from geogenvar.borders.populations import find_populations
from geogenvar.landscape.points import as_points
from geogenvar.landscape.scan import scan_in
from geogenvar.landscape.scan_result import EnvironmentScan
from geogenvar.landscape.variables import EnvironmentLike, environment_of, read_environment
from geogenvar.samples.labels import LabelsLike, labels_of
from geogenvar.samples.samples import SamplesLike
from geogenvar.sampling.clonality import ClonesLike
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.space.habitat import HabitatLike
from geogenvar.space.raster_names import Categorical


def environment_scan(
    samples: SamplesLike,
    rasters: EnvironmentLike | None = None,
    *,
    variables: EnvironmentLike | None = None,
    categorical: Categorical = None,
    populations: LabelsLike | None = None,
    habitat: HabitatLike | None = None,
    sites: SitesLike = None,
    clones: ClonesLike | None = None,
    relatives: Relatives | None = None,
    permutations: int = 999,
    seed: int | None = None,
    **compute: Unpack[Compute],
) -> EnvironmentScan:
    """Find the loci that follow the environment more closely than distance and populations explain.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        At least 10 SNPs, microsatellites or bands, from at least 6 sites or scattered individuals.
    rasters : raster, list of them, or mapping by name, optional
        Environmental rasters, which are read at the nearest cell.
    variables : list of column names, DataFrame, or mapping of values by name, optional
        Environmental values that the samples hold. Individuals that lack any value are left out,
        with a warning.
    categorical : name, list of names or True, optional
        The variables whose numbers are classes, such as land cover.
    populations : str or sequence, optional
        A column, or a label for each individual. Differences between these count for nothing. By
        default they are those that `find_populations` finds.
    habitat : "land", "sea" or polygons, optional
        Where the species can live. Distances then stay inside it.
    sites : str, sequence or False, optional
        A column, or a label for each individual, that names its site. By default those that share
        a position, or form a tight clump, are a site. False pools only shared positions.
    clones : bool, str or sequence, optional
        Keep one sample of each genet. By default that is done if genotypes repeat beyond chance.
    relatives : {"thin", "keep"}, optional
        Whether one sample stands for each family and each repeated individual. By default it does,
        unless `clones` is False or there are over 2,000 individuals.
    permutations : int
        Randomisations of each variable for its test over all loci; 0 for none. A p-value under 0.1
        gets 20 times as many. The tests of single loci need none.
    seed : int, optional
        For the random numbers. The default is fixed, so the same call gives the same result.
    **compute
        `threads`, `memory` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    EnvironmentScan
        With a row for each locus and variable.

    Notes
    -----
    Each locus is judged beside the median one, so most must be neutral. Each variable is tested
    on its own.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> scan = ggv.environment_scan(ggv.read("data/plants.csv"), "data/elevation.tif")
    >>> scan.variables[["variable", "n_tested", "n_loci"]].values.tolist()
    [['elevation', 40, 0]]
    """
    permutations, (seed, _) = check_integer("permutations", permutations), seeded(seed)
    with resources(**compute):
        samples = as_samples(samples)
        points = as_points(samples)
        with muting("coverage"):
            environment = read_environment(points, environment_of(rasters, variables), categorical)
            # A variable that cannot be used should not wait for the search.
            environment.at(environment.complete(points))
        sampling = Sampling.of(samples, clones, sites, None, relatives, habitat).settled()
        if populations is None:
            labels = numbers_of(find_populations(replace(sampling, announces=False).bound()))
        else:
            labels = labels_of(samples, populations, "populations", "population")
        return scan_in(sampling, environment, labels, permutations, seed)


def numbers_of(found: Populations) -> Ints:
    """Each sample's population. One that has none has no typed locus either, and is in no model."""
    return np.asarray(found.table["population"].fillna(0), int)
