"""`read`: parse a file, place its individuals, and assemble Samples."""

from collections import Counter
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import geopandas as gpd
import numpy as np
import pandas as pd

from geogenvar.base.arrays import Flags
from geogenvar.base.choices import CallFault, Coding
from geogenvar.base.errors import (
    InputError,
    check_choice,
    check_integer,
    format_names,
    recording_doubts,
    warn,
)
from geogenvar.base.runtime import Compute, resources
from geogenvar.genotypes.genotypes import UNTYPED, Genotypes
from geogenvar.readers.coordinates import Placing
from geogenvar.readers.formats import Opened, open_file
from geogenvar.readers.parsed import Options, Parsed
from geogenvar.readers.placement import Placement
from geogenvar.readers.tables.attributes import with_numbers
from geogenvar.readers.tables.calls import cell_text
from geogenvar.readers.tables.columns import check_ploidy, named_positions
from geogenvar.readers.tables.headers import distinct_names, id_header
from geogenvar.readers.text import naming
from geogenvar.samples.individuals import column_of, coordinates_of, with_doubts
from geogenvar.samples.overview import genotype_facts
from geogenvar.samples.positions import settle_crs, warn_if_off_the_map
from geogenvar.samples.samples import Samples
from geogenvar.samples.strays import warn_of_outliers
from geogenvar.space.polygons import CrsLike
from geogenvar.writers.atomic import PathLike


class UnplacedError(InputError):
    """The genotypes were read, but the individuals could not be given their positions."""

    def __init__(self, message: str, opened: Opened, genotypes: Genotypes) -> None:
        super().__init__(message)
        self.opened, self.genotypes = opened, genotypes

    def __reduce__(self) -> tuple[type[InputError], tuple[object, ...]]:
        return InputError, self.args

    def overview(self) -> dict[str, str]:
        """What was understood of the genotypes."""
        parsed = self.opened.parsed
        facts = genotype_facts(self.opened.title, self.genotypes, parsed.table, parsed.id_column)
        return facts | {"Notes": " ".join(parsed.notes)}


def read(
    path: PathLike,
    *,
    coords: PathLike | None = None,
    crs: CrsLike | None = None,
    projection: CrsLike | None = None,
    format: str | None = None,
    layer: str | None = None,
    loci: Sequence[str] | None = None,
    coding: Coding | None = None,
    ploidy: int | None = None,
    missing: str | int | Sequence[str | int] | None = None,
    id_column: str | None = None,
    leading_columns: int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    xy: Sequence[str] | None = None,
    swap_xy: bool = False,
    join: str | None = None,
    coords_layer: str | None = None,
    skip_unlocated: bool = False,
    keep_features: Sequence[int] | None = None,
    popmap: PathLike | None = None,
    mask_calls: CallFault | Sequence[CallFault] | None = None,
    **compute: Unpack[Compute],
) -> Samples:
    """Read genotyped individuals from a file, which is recognised by its content.

    Most files need only `coords` and `crs`, if those. Each other option overrides a guess, and a
    warning names it where the file leaves doubt. The result's `notes` say what was understood.

    Parameters
    ----------
    path : path
        The file of genotypes. For PLINK, any file of the set.
    coords : path, optional
        Coordinates in a table or a GIS layer of their own.
    crs : optional
        What the coordinates are in, if the file does not say. "planar" is a local plane. Columns
        named as longitude and latitude mean EPSG:4326.
    projection : optional
        The CRS in metres to compute in. By default one is chosen for the data.
    format : str, optional
        "table", "loci-in-rows", "genalex", "genepop", "structure", "fstat", "genetix", "genodive",
        "spagedi", "eems", "genemapper", "vcf", "plink", "plink-raw", "012", "lfmm", "geno",
        "hapmap", "dart" or "vector".
    layer, coords_layer : str, optional
        The layer of a vector file, the sheet of a workbook, or one of the files in a zip.
    loci, coding, ploidy, missing : optional
        As in `Samples.from_geodataframe`. `loci` also selects from formats that name their loci.
        `coding` is "rows" where each gene copy has a row.
    id_column : str, optional
        The column that names individuals.
    leading_columns : int, optional
        The columns before the genotypes, in STRUCTURE or a table that does not name them.
    encoding, delimiter, decimal : str, optional
        The code page, the character between cells, and the decimal mark of a text file.
    header : int, optional
        The line or row of a table's header, from 1; or 0 if it has none.
    xy : list of str, optional
        The columns of x (longitude) and y (latitude), or the one that holds both.
    swap_xy : bool
        The file has y where x should be.
    join : str, optional
        How `coords` matches individuals: "order", a column of both files, or "ours=theirs".
    skip_unlocated : bool
        Leave out individuals without coordinates, and say who, rather than refuse the file.
    keep_features : list of int, optional
        Read only the features of a vector layer that have these IDs.
    popmap : path, optional
        A sample and its population on each line. `coords` can then give a position for each
        population.
    mask_calls : str or list of str, optional
        The calls of a VCF to read as missing: those with "no_reads", those that "failed" their FT
        filter, and those with an "undeclared" allele.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    Samples
        The individuals, with their genotypes, positions and other columns.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> len(plants), plants.n_loci
    (240, 40)
    """
    check_ploidy(ploidy)
    xy = [xy] if isinstance(xy, str) else xy
    header = None if header is None else check_integer("header", header)
    decimal = None if decimal is None else check_choice("decimal", decimal, (".", ","))
    options = Options(
        encoding=encoding,
        delimiter=delimiter,
        header=header,
        layer=layer,
        loci=loci,
        coding=coding,
        ploidy=ploidy,
        missing=missing,
        leading_columns=leading_columns,
        id_column=id_column,
        xy=xy,
        join=join,
        mask_calls=[mask_calls] if isinstance(mask_calls, str) else mask_calls,
    )
    file, beside = existing_file(path), None if coords is None else existing_file(coords)
    populations = None if popmap is None else existing_file(popmap)
    placing = Placing(crs, xy, swap_xy, decimal)
    placement = Placement(
        beside, coords_layer, populations, placing, join, skip_unlocated, encoding
    )
    with resources(**compute), recording_doubts() as doubts:
        with naming(file):
            opened = open_file(file, format, options, placement)
            parsed = opened.parsed
            name_individuals(parsed, id_column)
            genotypes = named_loci(parsed, loci)
        try:
            with nullcontext() if beside or populations else naming(file):
                frame = placement.place(parsed, opened.places, opened.delimiter)
        except InputError as error:
            raise UnplacedError(str(error), opened, genotypes) from error
        with naming(file):
            kept = _kept(parsed, frame, keep_features, skip_unlocated)
            unlocated = _unlocated(parsed, frame, genotypes) if skip_unlocated else None
            if not kept.all():
                frame, genotypes = frame[kept], genotypes.take(np.flatnonzero(kept))
            if not parsed.typed:
                attributes = with_numbers(frame, [parsed.id_column], decimal)
                frame = gpd.GeoDataFrame(attributes, geometry=frame.active_geometry_name)
            planar = parsed.planar and crs is None and frame.crs is None
            samples = Samples(
                settle_crs(frame, "planar" if planar else crs),
                genotypes,
                id_column=parsed.id_column,
                projection=projection,
                sources=[*opened.files, *filter(None, [beside, populations])],
                notes=parsed.notes,
                format=opened.title,
                unlocated=unlocated,
            )
        _warn_of_oddities(samples, genotypes, crs is not None)
        for doubt in parsed.doubts:
            # A CRS that was given since, here or in a GIS, settles the doubt about a plane.
            if doubt.about != "plane" or (crs is None and samples.crs is None):
                warn(*doubt)
    return with_doubts(samples, doubts)


def existing_file(path: PathLike) -> Path:
    """The absolute path of a file that can be read."""
    try:
        file = Path(path).expanduser()
    except TypeError as error:
        raise InputError(
            f"`read` takes the path of a file, not a {type(path).__name__}. For a GeoDataFrame, "
            "use Samples.from_geodataframe."
        ) from error
    if not file.exists():
        raise InputError(f"{file} does not exist. Check the path.")
    if not file.is_file() and not file.is_dir():
        raise InputError(
            f"{file} is a pipe or a device, which cannot be read twice. Save it first."
        )
    return file.absolute()


def name_individuals(parsed: Parsed, id_column: str | None) -> None:
    """Settle the column of IDs, as text in which none is blank."""
    if id_column is not None:
        column_of(parsed.table, id_column, "id_column")
    parsed.id_column = id_column or parsed.id_column or id_header(parsed.table.columns)
    if parsed.id_column is None or parsed.typed:
        return
    ids = [cell_text(name) for name in parsed.table[parsed.id_column]]
    if "" in ids:
        warn(
            f"{ids.count(''):,} individuals have no ID, and were named by their place, as 'row 7'."
        )
        ids = [name or f"row {row}" for row, name in enumerate(ids, 1)]
    parsed.table = parsed.table.copy()
    parsed.table[parsed.id_column] = pd.Series(ids, parsed.table.index, object)


def named_loci(parsed: Parsed, loci: Sequence[str] | None) -> Genotypes:
    """The genotypes, with a name of its own for each locus, and only those that were asked for."""
    genotypes = parsed.genotypes
    names, repeated = distinct_names(genotypes.loci)
    if repeated:
        warn(
            f"Several loci are named {format_names(repeated)}. They were kept apart, and numbered."
        )
        genotypes = replace(genotypes, loci=tuple(names))
    if loci is not None and not parsed.selected:
        genotypes = genotypes.take(loci=np.array(named_positions(names, loci)))
    return genotypes


def _kept(
    parsed: Parsed, frame: gpd.GeoDataFrame, features: Sequence[int] | None, skip: bool
) -> Flags:
    kept = np.ones(len(frame), bool)
    if features is not None:
        if parsed.features is None:
            raise InputError("Only a vector layer has features. Select by ID with `keep=`.")
        wanted = {check_integer("keep_features", feature) for feature in features}
        if unknown := sorted(wanted - set(parsed.features.tolist())):
            raise InputError(
                f"`keep_features=` lists {format_names(unknown)}, which the layer lacks."
            )
        kept = np.isin(parsed.features, list(wanted))
        parsed.notes.append(f"{kept.sum():,} of {len(kept):,} features were selected.")
    unlocated = kept & (frame.geometry.isna() | frame.geometry.is_empty).to_numpy()
    if skip and unlocated.any():
        names = frame.index if parsed.id_column is None else frame[parsed.id_column]
        parsed.notes.append(
            f"Left out {unlocated.sum():,} of {kept.sum():,} individuals, which have no "
            f"coordinates: {format_names(names[unlocated], 20)}."
        )
        warn(parsed.notes[-1])
        kept &= ~unlocated
    return kept


def _unlocated(
    parsed: Parsed, frame: gpd.GeoDataFrame, genotypes: Genotypes
) -> tuple[list[str], Genotypes] | None:
    rows = np.flatnonzero(frame.geometry.isna() | frame.geometry.is_empty)
    names = frame.index if parsed.id_column is None else frame[parsed.id_column]
    return (list(map(str, names.to_numpy()[rows])), genotypes.take(rows)) if len(rows) else None


def _warn_of_oddities(samples: Samples, genotypes: Genotypes, crs_was_given: bool) -> None:
    ids, xy = samples.ids, coordinates_of(samples)
    if repeated := [name for name, count in Counter(ids).items() if count > 1]:
        warn(
            f"Several rows have the same ID ({format_names(repeated)}). Each "
            "is read as a separate individual.",
            "rows",
            repeated,
        )
    untyped = np.arange(len(ids))
    for start in range(0, genotypes.n_loci, 256):
        untyped = untyped[(genotypes.block(slice(start, start + 256), untyped) == UNTYPED).all(0)]
        if not len(untyped):
            break
    if len(untyped):
        warn(
            f"{len(untyped):,} of {len(ids):,} individuals are typed at no locus "
            f"({format_names(ids[row] for row in untyped)}). `max_missing_individual=` removes "
            "them.",
            "rows",
            [ids[row] for row in untyped],
        )
    warn_of_outliers(xy, samples.crs, ids)
    if crs_was_given:
        warn_if_off_the_map(xy, samples.crs)
