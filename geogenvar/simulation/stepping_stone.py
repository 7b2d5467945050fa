"""`simulate_stepping_stone`: genotypes for a sampling design, before any fieldwork."""

from collections.abc import Callable
from typing import Any, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geogenvar.base.arrays import Floats, Ints
from geogenvar.base.choices import MarkerKind, words
from geogenvar.base.errors import (
    InputError,
    check_choice,
    check_finite,
    check_integer,
    check_positive,
)
from geogenvar.base.runtime import Compute, require_memory, resources
from geogenvar.base.seeds import seeded
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.samples.places import CountsLike, Places, PlacesLike, as_places, counts_for
from geogenvar.samples.samples import Samples
from geogenvar.simulation.habitat import habitat_shape
from geogenvar.simulation.lattice import Demography, Lattice, default_spacing
from geogenvar.simulation.markers import Markers, simulate_loci
from geogenvar.space.lines import as_shapes
from geogenvar.space.plane import transform
from geogenvar.space.polygons import PolygonsLike, as_polygons, covers, polygon_file, reproject

MARKERS = words(MarkerKind)
MICROSATELLITE_DIVERSITY = 0.75
_SHORTEST_ALLELE = 10


def simulate_stepping_stone(
    sites: PlacesLike,
    *,
    individuals: CountsLike = 1,
    n_loci: int = 1000,
    markers: MarkerKind = "snp",
    ploidy: int = 2,
    migration: float | Callable[[Floats, Floats], Floats] = 10.0,
    zones: PolygonsLike | None = None,
    barriers: PolygonsLike | None = None,
    barrier_age: float | None = None,
    permeability: float = 0.0,
    habitat: PolygonsLike | None = None,
    spacing: float | None = None,
    seed: int | None = None,
    **compute: Unpack[Compute],
) -> Samples:
    """Simulate unlinked neutral loci on a square lattice of demes, and sample them at `sites`.

    Parameters
    ----------
    sites : GeoDataFrame of points, Samples, or (x, y) rows on a local plane
        Where the samples are taken.
    individuals : int, a number for each site, or a column's name
        How many are sampled at each site.
    n_loci : int
        The number of loci.
    markers : {"snp", "microsatellite", "dominant"}
        A SNP is one mutation on a genealogy. A microsatellite mutates by single repeats, to a gene
        diversity of about 0.75. A band shows where any copy of a SNP has one of its alleles.
    ploidy : int
        The gene copies of an individual at each locus.
    migration : float or callable
        4Nm between adjacent demes. A function gets arrays of x and y, midway between the demes and
        in the sites' CRS.
    zones : polygons with a column `migration`, optional
        Where another 4Nm holds. Of overlapping polygons the last wins.
    barriers : lines or polygons, optional
        Geometries, a file or a GeoDataFrame. Its columns `age` and `permeability`, if it has them,
        take the place of the next two options.
    barrier_age : float, optional
        How long the barriers have stood, in units of 4N generations; for ever by default.
    permeability : float
        The share of migration that crosses a barrier.
    habitat : polygons, optional
        Where the demes are. By default, the convex hull of the sites, or the line that they form.
    spacing : float, optional
        Between demes, in metres. By default it is the step of the sites' own grid if they form
        one, and otherwise gives about 120 demes.
    seed : int, optional
        For the random numbers. The default is fixed, so the same call gives the same result.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    Samples
        With the columns `id` and `site`, in the sites' CRS.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> sites = [(100 * x, 100 * y) for x in range(4) for y in range(4)]
    >>> samples = ggv.simulate_stepping_stone(sites, individuals=2, n_loci=50, seed=1)
    >>> len(samples), samples.n_loci
    (32, 50)
    """
    n_loci, ploidy = check_integer("n_loci", n_loci, 1), check_integer("ploidy", ploidy, 1)
    check_choice("markers", markers, MARKERS)
    seed, rng = seeded(seed)
    places = as_places(sites, "sites")
    sizes = counts_for(individuals, places, "individuals")
    xy = places.plane.xy
    if len(np.unique(xy, axis=0)) < 2:
        raise InputError("A simulation needs at least two distinct sites. Give more.")
    with resources(**compute):
        what = f"Simulating {sizes.sum():,} individuals at {n_loci:,} loci"
        require_memory(40.0 * sizes.sum() * ploidy * n_loci, what, "Use fewer of either")
        area = habitat_shape(habitat, xy, places.plane.crs, places.frame.crs)
        spacing = (
            default_spacing(xy, area) if spacing is None else check_positive("spacing", spacing)
        )
        lattice = Lattice.over(xy, area, spacing, None)
        rates = _rates(lattice, places, migration, zones)
        demography = _with_barriers(lattice, places, rates, barriers, barrier_age, permeability)
        kinds = Markers.snps(n_loci)
        if markers == "microsatellite":
            kinds = kinds._replace(diversity=np.full(n_loci, MICROSATELLITE_DIVERSITY))
        homes = np.repeat(lattice.of_site, sizes * ploidy)
        (alleles,) = simulate_loci(demography, homes, kinds, rng, label="Simulating")
        genotypes = _genotypes(alleles.reshape(n_loci, -1, ploidy), markers, rng)
    site = np.repeat(np.arange(len(sizes)), sizes)
    columns = {"id": [f"sim{i + 1}" for i in range(len(site))], "site": np.array(places.ids)[site]}
    frame = gpd.GeoDataFrame(columns, geometry=places.frame.geometry.array[site])
    note = f"Simulated on {len(lattice.xy):,} demes, {spacing:.4g} apart, with the seed {seed}."
    sources = places.sources + sum(map(polygon_file, (habitat, zones, barriers)), ())
    return Samples(frame, genotypes, sources=sources, notes=[note])


def _rates(lattice: Lattice, places: Places, migration: Any, zones: Any) -> Floats:
    """4Nm along each link."""
    middles = lattice.xy[lattice.links].mean(axis=1)
    if callable(migration):
        given = migration(*transform(middles, places.plane.crs, places.frame.crs).T)
    else:
        given = check_positive("migration", migration)
    try:
        rates = np.broadcast_to(np.asarray(given, float), len(middles)).copy()
    except (TypeError, ValueError) as error:
        raise InputError("`migration=` must return a number for each x and y.") from error
    if zones is not None:
        polygons = as_polygons(zones, places.frame.crs)
        if "migration" not in polygons:
            raise InputError("`zones=` needs a column named migration, which holds 4Nm. Add it.")
        for row, rate in enumerate(pd.to_numeric(polygons["migration"], errors="coerce")):
            rates[covers(polygons.iloc[[row]], middles, places.plane.crs)] = rate
    if not (np.isfinite(rates) & (rates >= 0)).all():
        raise InputError(
            "Migration is negative or not a number somewhere. Check `migration=` and `zones=`."
        )
    return rates


def _with_barriers(
    lattice: Lattice, places: Places, rates: Floats, barriers: Any, age: Any, permeability: Any
) -> Demography:
    age = np.inf if age is None else check_positive("barrier_age", age)
    permeability = check_finite("permeability", permeability)
    if barriers is None:
        return lattice.demography(rates)
    table = reproject(as_shapes(barriers, places.frame.crs, "barriers"), places.plane.crs)
    ages, shares = (
        pd.to_numeric(table[name].fillna(usual), errors="coerce").to_numpy(float)
        if name in table
        else np.full(len(table), usual)
        for name, usual in (("age", age), ("permeability", permeability))
    )
    if not ((ages > 0) & (shares >= 0) & (shares <= 1)).all():
        raise InputError("A barrier needs an age above zero, and a `permeability=` from 0 to 1.")
    links = shapely.linestrings(lattice.xy[lattice.links])
    crossed = shapely.intersects(table.geometry.to_numpy()[:, None], links)
    if not crossed.any():
        raise InputError("No barrier runs between two demes. Check the CRS of `barriers=`.")
    ends = np.unique([*ages, np.inf])
    standing = crossed & (ages >= ends[:, None])[:, :, None]
    return lattice.demography(rates * np.where(standing, shares[:, None], 1).min(axis=1), ends)


def _genotypes(alleles: Ints, markers: str, rng: np.random.Generator) -> Genotypes:
    """Name alleles that are shaped (loci, individuals, ploidy)."""
    names = [f"L{locus + 1}" for locus in range(len(alleles))]
    if markers == "microsatellite":
        labels = [
            tuple(str(_SHORTEST_ALLELE + a) for a in range(int(x.max()) + 1)) for x in alleles
        ]
        return Genotypes.from_calls(alleles.transpose(1, 0, 2).astype(np.int16), names, labels)
    ploidy, dosage = alleles.shape[2], alleles.sum(axis=2, dtype=np.uint8)
    if markers == "dominant":
        derived_shows = rng.random((len(alleles), 1)) < 0.5
        dosage, ploidy = np.where(derived_shows, dosage > 0, dosage < ploidy).astype(np.uint8), 1
    patterns = np.arange(ploidy) < np.arange(ploidy + 1)[:, None]
    pair = ("0", "1") if markers == "dominant" else ("A", "T")
    return Genotypes.from_codes(dosage, patterns, names, [pair] * len(names), markers == "dominant")
