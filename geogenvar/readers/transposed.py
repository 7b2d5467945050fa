"""Tables with a row for each locus and a column for each individual."""

import re
from dataclasses import replace

import numpy as np

from geogenvar.base.errors import InputError, check_integer, format_names, warn
from geogenvar.readers import headerless
from geogenvar.readers.delimited import Sheet, as_grid
from geogenvar.readers.parsed import ID, Options, Parsed, numbered_loci
from geogenvar.readers.table import from_grid
from geogenvar.readers.tables.cells import Look
from geogenvar.readers.tables.copies import SAMPLE
from geogenvar.readers.tables.headers import UNNAMED, distinct_names, names_attribute, squeezed
from geogenvar.readers.tables.text_grid import TextGrid

_NAME = re.compile(r"(snp|locus|loci|marker|variant|rs|probe|probeset|band|tag)s?(id|name)?")
_CHROMOSOME = re.compile(r"chr|chrom|chromo|chromosome|contig|scaffold")
_POSITION = re.compile(r"pos|position|bp")
_DETAIL = re.compile(
    r"cm|ref|alt|alleles?|allele[12ab]|counted|major|minor|strand|qual|filter|info|format"
    r"|maf|callrate|missing|type|gene|effect|sequence|id|name"
)


def describes_loci(header: str) -> bool:
    """Whether a header says that its column names or places loci."""
    return any(kind.fullmatch(squeezed(header)) for kind in (_NAME, _CHROMOSOME))


def read_transposed(sheet: Sheet, options: Options) -> Parsed:
    """Read loci in rows. Rows with the names of attributes, such as site or lat, stay those."""
    grid, notes = (
        (headerless.bare_grid(sheet), []) if options.header == 0 else as_grid(sheet, options.header)
    )
    details = _details(grid, options)
    samples = np.setdiff1d(np.arange(len(grid.columns)), details)
    if not len(samples):
        raise InputError("No column holds genotypes. Check `leading_columns=` and `format=`.")
    unsure = [k for k in details if k > samples[0] or (k and not _is_detail(grid.names[k]))]
    if unsure and options.leading_columns is None and options.header != 0:
        left_out = [grid.names[k] for k in unsure]
        warn(f"{format_names(left_out)}: left out, as facts about the loci and not individuals.")
    labels = _locus_names(grid, details)
    turned = grid.take(samples).transposed(labels)
    loci = distinct_names([ID, *labels])[0][1:]
    turned = TextGrid(turned.index, turned.texts, turned.rows, loci, labels)
    chosen = options.loci or [name for name in loci if not names_attribute(name)] or loci
    if options.header != 0:
        turned = _with_ids(turned, [grid.headers[k] for k in samples.tolist()])
    parsed = from_grid(turned, replace(options, loci=chosen))
    parsed.notes[:0] = notes
    return parsed


def _details(grid: TextGrid, options: Options) -> list[int]:
    """The columns that describe the loci."""
    if options.leading_columns is not None:
        count = check_integer("leading_columns", options.leading_columns)
        return list(range(min(count, len(grid.columns))))
    cells = headerless.corner(locus_rows(grid), options)
    if options.header == 0:
        return list(range(headerless.find_leading(cells).certain))
    names = np.array(cells.names, object)
    strays = set(names[headerless.unlike_genotypes(cells)])
    remarks = cells.having(Look.FRACTION, Look.OTHER, Look.DATE) | cells.matching(r"0,\d+")
    measures = set(names[cells.share(remarks) > 0.5]) & strays
    lead = int(grid.names[0].startswith(UNNAMED))
    while lead < len(grid.names) and (grid.names[lead] in strays or _is_detail(grid.names[lead])):
        lead += 1
    ends = list(enumerate(grid.names))[max(lead, len(grid.names) - 8) :]
    return [*range(lead), *(k for k, name in ends if name in measures or _is_detail(name))]


def locus_rows(grid: TextGrid) -> TextGrid:
    """The first rows, without those that are named as attributes."""
    top = grid.part(slice(SAMPLE))
    rows = np.flatnonzero([not names_attribute(name) for name in top.column(0)])
    return top.part(rows) if len(rows) else top


def _is_detail(header: str) -> bool:
    kinds = (_NAME, _CHROMOSOME, _POSITION, _DETAIL)
    return any(kind.fullmatch(squeezed(header)) for kind in kinds)


def _locus_names(grid: TextGrid, details: list[int]) -> list[str]:
    def first(pattern: re.Pattern[str]) -> list[str] | None:
        found = (k for k in details if pattern.fullmatch(squeezed(grid.names[k])))
        return next(map(grid.column, found), None)

    names, chromosomes, positions = map(first, (_NAME, _CHROMOSOME, _POSITION))
    names = names or first(re.compile("id|name"))
    if chromosomes and positions:
        places = list(map(":".join, zip(chromosomes, positions, strict=True)))
    else:
        places = numbered_loci(len(grid.index))
        names = names or (grid.column(details[0]) if details else None)
    own = names or [""] * len(grid.index)
    return [
        name if name not in ("", ".") else place for name, place in zip(own, places, strict=True)
    ]


def _with_ids(grid: TextGrid, ids: list[str]) -> TextGrid:
    """Put the names of the samples before their cells."""
    texts = [*grid.texts, *("" if name.startswith(UNNAMED) else name for name in ids)]
    index = np.empty((len(ids), len(grid.columns) + 1), np.min_scalar_type(len(texts)))
    index[:, 0], index[:, 1:] = len(grid.texts) + np.arange(len(ids)), grid.index
    return TextGrid(index, texts, grid.rows, [ID, *grid.columns], [ID, *grid.headers])
