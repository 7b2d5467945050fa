"""Turn what a user passes to an analysis into what the engine takes."""

from collections.abc import Sized
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from pyproj import CRS

from geogenvar.base.arrays import Floats, Labels, MatrixLike
from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.inference.missing import CLUSTERED, gap_clustering
from geogenvar.pairs.separation import Geodesic, Given, Planar, Separation
from geogenvar.samples.individuals import (
    coordinates_of,
    doubts_of,
    genotypes_of,
    plane_of,
    sources_of,
)
from geogenvar.samples.samples import Samples, SamplesLike
from geogenvar.sampling.design import Sampling
from geogenvar.space.plane import LON_LAT, Plane, crs_name, on_earth, transform

DistancesLike: TypeAlias = Literal["planar", "geodesic"] | MatrixLike

MIN_INDIVIDUALS = 3
DISTORTION_WARNING = 0.01
# With distances more wrong than this, no plane holds the samples.
DISTORTION_LIMIT = 0.15


@dataclass(frozen=True)
class Provenance:
    """What a result was computed from."""

    n_individuals: int
    n_loci: int
    crs: CRS | None  # The plane; None for a local one.
    distance_error: float
    unit: str  # Of distances, as an axis shows it.
    sources: tuple[Path, ...] = ()
    doubts: tuple[str, ...] = ()  # What reading the samples warned of.


def as_samples(data: SamplesLike) -> Samples:
    """Accept Samples or a GeoDataFrame with genotype columns, of at least three individuals."""
    samples = data if isinstance(data, Samples) else Samples.from_geodataframe(data)
    if len(samples) < MIN_INDIVIDUALS:
        raise InputError(
            f"An analysis needs at least {MIN_INDIVIDUALS} individuals, and there are only "
            f"{len(samples)}. Add individuals, or widen the subset."
        )
    if strays := [doubt.text for doubt in doubts_of(samples) if doubt.about == "stray"]:
        raise InputError(
            f"{' '.join(strays)} One such row can decide a whole study. Correct the coordinates, "
            "or filter the samples: `strays=drop` leaves such rows out, and `strays=keep` says "
            "that they are right."
        )
    return samples


def beyond_a_plane(samples: Samples) -> bool:
    """Whether the samples span too much of the Earth for any plane, and the user named none."""
    return samples._projection is None and plane_of(samples).distance_error > DISTORTION_LIMIT


def default_distances(samples: Samples, distances: DistancesLike | None) -> DistancesLike | None:
    """The `distances` option, which is geodesic by default where no plane holds the samples."""
    if distances is None and beyond_a_plane(samples):
        warn("The samples span too much of the Earth for a plane, so distances are geodesic.")
        return "geodesic"
    return distances


def positions_of(samples: Samples) -> tuple[Plane, Provenance]:
    """The plane, for a result that only shows the samples on it."""
    return plane_of(samples), _provenance(samples, plane_of(samples))


def on_plane(samples: Samples) -> tuple[Plane, Provenance]:
    """The plane of an analysis, with a warning if it distorts distances."""
    plane = plane_of(samples)
    if beyond_a_plane(samples):
        raise InputError(
            "The samples span too much of the Earth for maps and directions: on the best plane, "
            f"distances are off by up to {plane.distance_error:.0%}. Analyse one region at a time, "
            "or name a `projection=` to accept its errors."
        )
    _warn_of_clustered_gaps(samples)
    if plane.distance_error > DISTORTION_WARNING:
        warn(
            f"Distances in the plane used ({crs_name(plane.crs)}) are off by up to "
            f"{plane.distance_error:.1%}. Analyse a smaller area or, where distance classes are "
            "all that is needed, use `distances=geodesic`."
        )
    return plane, _provenance(samples, plane)


def separation_of(
    samples: Samples, distances: DistancesLike | None = None
) -> tuple[Separation, Provenance]:
    """Understand the `distances` option: straight lines (None), "geodesic", or a matrix."""
    if distances is None or (isinstance(distances, str) and distances == "planar"):
        plane, provenance = on_plane(samples)
        return Planar(plane.xy), provenance
    provenance = replace(_provenance(samples, plane_of(samples)), distance_error=0.0)
    _warn_of_clustered_gaps(samples)
    if not isinstance(distances, str):
        unit = getattr(distances, "_unit", "matrix units")
        sources = provenance.sources + getattr(distances, "_provenance", provenance).sources
        matrix = distance_matrix(distances, samples)
        return Given(matrix), replace(provenance, unit=unit, sources=sources)
    if distances != "geodesic":
        raise InputError(f"`distances=` cannot be {distances!r}. Give geodesic, or a matrix.")
    if not on_earth(samples.crs):
        raise InputError("Geodesic distances need points on the Earth. Give their `crs=`.")
    return Geodesic(transform(coordinates_of(samples), samples.crs, LON_LAT)), provenance


def distances_option(distances: DistancesLike | None) -> str:
    """How a result records its `distances` option."""
    return "planar" if distances is None else distances if isinstance(distances, str) else "matrix"


def square_matrix(matrix: Any, ids: list[str], what: str) -> Floats:
    """Check a symmetric matrix with a row for each ID. A labelled one is put in their order."""
    if isinstance(getattr(matrix, "matrix", None), pd.DataFrame):  # One of our results.
        matrix = matrix.matrix
    if isinstance(matrix, pd.DataFrame) and not isinstance(matrix.index, pd.RangeIndex):
        matrix = _in_order(matrix, ids, what)
    try:
        values = np.array(matrix, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must hold only numbers: {error}.") from error
    if values.shape != (len(ids), len(ids)):
        raise InputError(
            f"The {what} has the shape {values.shape}, which does not match the {len(ids):,} "
            "samples. Give a square matrix with a row and a column for each."
        )
    np.fill_diagonal(values, np.nan_to_num(np.diagonal(values), nan=0.0, posinf=np.inf))
    lopsided = ~np.isclose(values, values.T, rtol=1e-6, atol=1e-12)
    for faulty, fault in ((np.isnan(values), "has no value"), (lopsided, "is not symmetric")):
        if faulty.any():
            i, j = np.argwhere(faulty)[0]
            raise InputError(
                f"The {what} {fault} at {ids[i]!r} and {ids[j]!r} ({values[i, j]:g} and "
                f"{values[j, i]:g}). Give the same number on both sides of the diagonal."
            )
    return (values + values.T) / 2


def matrix_between(matrix: MatrixLike, samples: Samples, what: str) -> Floats:
    """Check a matrix of the individuals, or spread one of their sites over them."""
    table = getattr(matrix, "matrix", matrix)
    if isinstance(table, pd.DataFrame) and not isinstance(table.index, pd.RangeIndex):
        labels = set(map(str, table.index))
        homes = None if labels >= set(samples.ids) else _sites_among(labels, samples)
    else:
        homes = _sites_in_order(table, samples, what)
    if homes is None:
        return square_matrix(matrix, samples.ids, what)
    index, names = pd.factorize(homes)
    return square_matrix(matrix, names.tolist(), what)[np.ix_(index, index)]


def _sites_among(labels: set[str], samples: Samples) -> Labels | None:
    """Each individual's site, from the first column whose values all label the matrix."""
    frame = samples.frame
    for _, column in frame.drop(columns=frame.active_geometry_name).items():
        if labels >= set(homes := column.astype(str).to_numpy(object)):
            return homes
    sites = Sampling.as_collected(samples).sites
    return sites.of_each if labels >= set(sites.of_each) else None


def _sites_in_order(matrix: MatrixLike, samples: Samples, what: str) -> Labels | None:
    """Each individual's site, if a matrix without labels has a row for each site."""
    if not isinstance(matrix, Sized) or len(matrix) == len(samples):
        return None
    sites = Sampling.as_collected(samples).sites
    if len(matrix) != sites.n_sites:
        return None
    warn(
        f"The {what} has no labels, and as many rows as there are sites. Its rows were taken as "
        f"the sites in order of first appearance: {format_names(sites.names)}. Label it to be sure."
    )
    return sites.labels.astype(str)


def distance_matrix(matrix: MatrixLike, samples: Samples) -> Floats:
    """Check a matrix of distances between samples, in which infinity means not connected."""
    values = matrix_between(matrix, samples, "distance matrix")
    if (values < 0).any() or np.diagonal(values).any():
        raise InputError(
            "The distance matrix has a negative value, or a diagonal that is not zero. "
            "Give distances, not similarities."
        )
    return values


def _warn_of_clustered_gaps(samples: Samples) -> None:
    if gap_clustering(genotypes_of(samples), plane_of(samples).xy) <= CLUSTERED:
        warn(
            "Missing calls cluster in space. The default statistics allow for that, but such areas "
            "may have other typing faults too. Compare any pattern with the map of missing_calls."
        )


def _provenance(samples: Samples, plane: Plane) -> Provenance:
    unit = "map units" if plane.crs is None else "m"
    origin = sources_of(samples), tuple(doubt.text for doubt in doubts_of(samples))
    return Provenance(len(samples), samples.n_loci, plane.crs, plane.distance_error, unit, *origin)


def _in_order(matrix: pd.DataFrame, ids: list[str], what: str) -> pd.DataFrame:
    matrix = matrix.rename(index=str, columns=str)
    if list(matrix.index) == ids == list(matrix.columns):
        return matrix
    rows, columns = set(matrix.index), set(matrix.columns)
    if absent := [name for name in ids if name not in rows or name not in columns]:
        raise InputError(
            f"The {what} has no row and column for {format_names(absent)}; its labels are "
            f"{format_names(matrix.index)}. Label it with the samples' IDs, or their sites."
        )
    if len(set(ids)) < len(ids) or matrix.index.has_duplicates or matrix.columns.has_duplicates:
        raise InputError(
            f"IDs repeat, so the {what} cannot be matched by its labels. Give it in the samples' "
            "order."
        )
    return matrix.loc[ids, ids]
