"""What was understood of a data set, as named lines of text."""

import numpy as np
import pandas as pd

from geogenvar.base.errors import format_names
from geogenvar.genotypes.genotypes import ABSENT, UNTYPED, Genotypes
from geogenvar.samples.genets import find_genets
from geogenvar.samples.individuals import (
    coordinates_of,
    format_of,
    genotypes_of,
    id_column_of,
    notes_of,
    plane_of,
)
from geogenvar.samples.samples import Samples
from geogenvar.space.plane import crs_name


def overview(samples: Samples) -> dict[str, str]:
    """Describe the individuals, their loci and their positions."""
    plane, xy = plane_of(samples), coordinates_of(samples)
    sizes = np.unique(xy, axis=0, return_counts=True)[1]
    error = f", distances within {plane.distance_error:.3%}" if plane.crs else ""
    (west, south), (east, north) = xy.min(axis=0), xy.max(axis=0)
    genotypes, column = genotypes_of(samples), id_column_of(samples)
    return genotype_facts(format_of(samples), genotypes, samples.frame, column) | {
        "CRS": crs_name(samples.crs),
        "Extent": f"x {west:.8g} to {east:.8g}, y {south:.8g} to {north:.8g}",
        "Computed on": crs_name(plane.crs) + error,
        "Positions": f"{len(sizes):,}; {sizes[sizes > 1].sum():,} individuals share one",
        "Notes": " ".join(notes_of(samples)),
    }


def genotype_facts(
    format: str, genotypes: Genotypes, table: pd.DataFrame, id_column: str | None
) -> dict[str, str]:
    """The part of the overview that needs no positions."""
    totals = genotypes.pattern_totals
    ploidies = np.unique((genotypes.patterns != ABSENT).sum(axis=1)[1:][totals[1:] > 0])
    partial = totals[1:][~genotypes.pattern_is_whole[1:]].sum()
    missing = f"{totals[UNTYPED]:,} ({totals[UNTYPED] / totals.sum():.1%})"
    named = (
        "numbered"
        if id_column is None
        else f"named by {str(id_column)!r}: {format_names(table[id_column], 3)}"
    )
    roles = (getattr(table, "active_geometry_name", None), id_column)
    return {
        "Format": format,
        "Individuals": f"{len(genotypes):,}",
        "IDs": named,
        "Loci": f"{genotypes.n_loci:,} ({format_names(genotypes.loci)})",
        "Alleles": f"{(genotypes.tally().counts > 0).sum():,}",
        "Ploidy": "dominant bands" if genotypes.dominant else ", ".join(map(str, ploidies)),
        "Missing calls": missing + (f"; {partial:,} more are partly typed" if partial else ""),
        "Genotypes": _repeats(genotypes),
        "Attributes": format_names((n for n in table.columns if n not in roles), 20) or "none",
    }


def _repeats(genotypes: Genotypes) -> str:
    sizes = np.bincount(find_genets(genotypes).labels)
    if sizes.max() == 1:
        return "all distinct"
    return f"{len(sizes):,} distinct; {sizes[sizes > 1].sum():,} individuals share one"
