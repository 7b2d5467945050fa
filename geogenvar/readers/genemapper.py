"""Long tables, with a row for each sample and marker, as GeneMapper exports them."""

import re

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Ints
from geogenvar.base.errors import InputError, warn
from geogenvar.genotypes.genotypes import ABSENT
from geogenvar.readers.delimited import Sheet, as_grid
from geogenvar.readers.parsed import Options, Parsed
from geogenvar.readers.tables import calls
from geogenvar.readers.tables.calls import Call
from geogenvar.readers.tables.cells import Cells
from geogenvar.readers.tables.codings import decode, guess_single_coding, refuse_strays
from geogenvar.readers.tables.headers import id_header, squeezed
from geogenvar.readers.tables.text_grid import TextGrid
from geogenvar.readers.text import check_size

_MARKER = re.compile(r"(marker|locus|snp|assay)(name|id)?")
_ALLELE = re.compile(r"allele(\d\d?|[ab])(top|forward|plus|ab)?")
_CALL = re.compile(r"genotype|call|gt|dosage|alleles")
_PEAK = re.compile(r"(size|height|peakarea|datapoint|mutation|aecomment)\d+|dye|panel|gq|runname")


def _matching(names: list[str], pattern: re.Pattern[str]) -> list[int]:
    return [k for k, name in enumerate(names) if pattern.fullmatch(squeezed(name))]


def _sample_column(names: list[str]) -> str | None:
    """GeneMapper's Sample ID is a key of its database; Sample Name is the user's."""
    named = {squeezed(name): name for name in names}
    return named.get("samplename") or id_header(names) or named.get("samplefile")


def _header(sheet: Sheet) -> int | None:
    for top, row in enumerate(sheet.top[:20]):
        coded = _matching(row, _ALLELE) or _matching(row, _CALL)
        if coded and _matching(row, _MARKER) and _sample_column(row):
            return top
    return None


def is_long(sheet: Sheet) -> bool:
    """Whether a header names a column of samples, one of markers, and some of alleles."""
    top = _header(sheet)
    if top is None:
        return False
    header, rows = sheet.top[top], sheet.top[top + 1 :]
    # A table with loci in rows can have these headers too, but no column of it repeats samples.
    if squeezed(_sample_column(header)) not in ("id", "name"):
        return True
    columns = (header.index(str(_sample_column(header))), _matching(header, _MARKER)[0])
    return any(len({tuple(row[k : k + 1]) for row in rows}) < len(rows) for k in columns)


def read_long(sheet: Sheet, options: Options) -> Parsed:
    """Gather each sample's rows. A single allele beside a blank one is a homozygote."""
    top = _header(sheet)
    if top is None:
        raise InputError("No header names the columns Sample Name, Marker and Allele 1.")
    grid = as_grid(sheet, sheet.numbers[top])[0]
    names = list(grid.headers)
    id_column = options.id_column if options.id_column in names else _sample_column(names)
    marker, *more = _matching(names, _MARKER)
    if more and names[more[0]] == names[marker]:
        raise InputError("A row holds several markers. Export a line for each sample and marker.")
    keys = grid.take([names.index(str(id_column)), marker])
    Cells.of(keys, set()).refuse(
        np.array([not t for t in keys.texts]), "names nothing. Fill it in."
    )
    samples, _ = pd.factorize(keys.index[:, 0])
    markers, spelt = pd.factorize(keys.index[:, 1])
    loci = [keys.texts[k] for k in spelt]
    copies = _matching(names, _ALLELE)
    # Illumina's reports can give the same call on several strands.
    copies = [k for k in copies if _strand(names[k]) == _strand(names[copies[0]])]
    missing = calls.missing_labels(options.missing)
    cells = Cells.of(grid.take(copies or _matching(names, _CALL)[:1]), missing)
    each, meanings = _from_alleles(cells, options) if copies else _from_calls(cells, options)
    index = _gathered(keys, samples, markers, each, meanings)
    genotypes = calls.from_cells(index, [*meanings, ()], loci)
    first = np.unique(samples, return_index=True)[1]
    constant = (grid.index == grid.index[first][samples]).all(axis=0)
    constant[[marker, *copies, *_matching(names, _CALL), *_matching(names, _PEAK)]] = False
    constant &= grid.part(first).frame().ne("").any().to_numpy()
    return Parsed(grid.part(first).take(np.flatnonzero(constant)).frame(), genotypes, [], id_column)


def _strand(header: str) -> str:
    return re.sub(r"allele(\d+|[ab])", "", squeezed(header))


def _from_calls(cells: Cells, options: Options) -> tuple[Ints, list[Call]]:
    """Each row's call, from one column in any of a table's codings."""
    coding = guess_single_coding(cells, options.ploidy)
    column = decode(cells, ["all"], coding, options.ploidy, options.missing)
    labels = column.alleles[0]
    meanings: list[Call] = [
        tuple(labels[a] if a >= 0 else None for a in pattern if a != ABSENT)
        for pattern in column.patterns.tolist()
    ]
    return column.codes[0], meanings


def _from_alleles(cells: Cells, options: Options) -> tuple[Ints, list[Call]]:
    """Each row's call, from the peaks that it lists."""
    refuse_strays(cells)
    missing = calls.missing_labels(options.missing)
    missing |= set() if cells.values() <= {"0", "1"} else {"0"}
    distinct, each = np.unique(cells.index, axis=0, return_inverse=True)
    peaks = [calls.as_call([t for i in row if (t := cells.texts[i])], missing) for row in distinct]
    sizes = np.array([sum(allele is not None for allele in call) for call in peaks])[each.ravel()]
    ploidy = options.ploidy or min(2, len(cells.columns))
    if (sizes > ploidy).any():
        raise cells.error(
            (sizes > ploidy)[:, None] & (np.arange(len(cells.columns)) == ploidy),
            f"is one allele more than {ploidy}. Correct it, or give `ploidy={sizes.max()}`.",
        )
    lone = any(len(call) == 1 and call[0] for call in peaks)
    if options.ploidy is None and ploidy == 2 and sizes.max() == 1:
        warn(
            "No call has two alleles. They were read as homozygotes; for haploids, give `ploidy=1`."
        )
    elif lone and any(len(call) == 2 and call[0] and call[0] == call[1] for call in peaks):
        warn(
            "Some homozygotes are written twice, and calls with one allele were read as "
            "homozygotes too. If those are half missing, write 0 for their other allele."
        )
    padded = (call * ploidy if len(call) == 1 else call + (None,) * ploidy for call in peaks)
    ordered = (sorted(call, key=lambda allele: (allele is None, allele)) for call in padded)
    return each.ravel(), [tuple(call[:ploidy]) for call in ordered]


def _gathered(
    keys: TextGrid, samples: Ints, markers: Ints, each: Ints, meanings: list[Call]
) -> Ints:
    """Each sample's call at each marker, or one beyond `meanings`. Repeated runs must agree."""
    number: dict[Call, int] = {}
    same = np.array([number.setdefault(call, k) for k, call in enumerate(meanings)])[each]
    typed = np.array([any(call) for call in meanings], bool)[each]
    check_size((int(samples.max()) + 1) * (int(markers.max()) + 1))
    index = np.full((samples.max() + 1, markers.max() + 1), len(meanings), np.int32)
    index[samples[typed], markers[typed]] = same[typed]
    if (torn := typed & (index[samples, markers] != same)).any():
        marker = keys.column(1)[int(np.argmax(torn))]
        raise keys.error(
            torn[:, None] & np.array([True, False]),
            f"has another genotype at {marker!r} in a later row. Keep one of the runs.",
        )
    return index
