"""FSTAT: four numbers, the loci, and then a population number and genotypes on each line."""

import numpy as np

from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.readers.digits import Digits
from geogenvar.readers.parsed import POPULATION, Options, Parsed, check_count, is_count, text_table
from geogenvar.readers.text import numbered


def is_fstat(top: list[str]) -> bool:
    """Whether the first lines that are not blank are FSTAT's."""
    header = top[0].split()
    if len(header) != 4 or not all(map(is_count, header)) or header[3] not in ("1", "2", "3"):
        return False
    if not int(header[1]):
        return False
    # GenAlEx and STRUCTURE can begin with four numbers too, but go on in rows of several cells.
    return all(
        "\t" not in line and len(line.split()) < 4 for line in top[1 : 1 + min(2, int(header[1]))]
    )


def read_fstat(lines: list[str], options: Options) -> Parsed:
    """Read FSTAT, which names neither individuals nor populations."""
    (first, header), *body = numbered(lines)
    if len(header.split()) != 4 or not all(map(is_count, header.split())):
        raise InputError(f"Line {first} must give populations, loci, highest allele and digits.")
    populations, n_loci, highest, width = map(int, header.split())
    if not 1 <= width <= 3:
        raise InputError(f"Line {first} gives {width} digits an allele, and FSTAT allows 1 to 3.")
    rows = [line.split() for _, line in body]
    counts = (row[1:] and all(map(is_count, row[: n_loci + 1])) for row in rows)
    start = next((i for i, found in enumerate(counts) if found), len(rows))
    check_count("loci", n_loci, start)
    further = _further_columns(rows[start:], n_loci, width)
    for (number, _), row in zip(body[start:], rows[start:], strict=True):
        if len(row) != n_loci + 1 + len(further) or not is_count(row[0]):
            raise InputError(
                f"Line {number} has {len(row):,} values, in place of a population number and "
                f"{n_loci:,} genotypes. Check it, and that the file is whole."
            )
    numbers = [number for number, _ in body[start:]]
    genotyped = [row[1 : n_loci + 1] for row in rows[start:]]
    digits = Digits(genotyped, numbers, [line for _, line in body[:start]])
    digits.refuse(digits.lengths > 2 * width, f"is longer than two alleles of {width} digits.")
    copies = np.where(digits.lengths.max(axis=0) > width, 2, 1)
    genotypes = digits.genotypes(np.array(width), copies, options)
    largest = max((int(allele) for alleles in genotypes.alleles for allele in alleles), default=0)
    if largest > highest:
        warn(f"The header gives {highest} as the highest allele, but {largest} occurs. Check both.")
    sites = np.array([int(row[0]) for row in rows[start:]])
    if populations != sites.max():
        check_count("populations", populations, len(set(sites)))
    table = text_table({POPULATION: map(str, sites)} | further, numbers)
    by_number = sites.min() >= 1 and sites.max() == populations
    order = sites - 1 if by_number else np.unique(sites, return_inverse=True)[1]
    return Parsed(table, genotypes, sites=order)


def _further_columns(rows: list[list[str]], n_loci: int, width: int) -> dict[str, list[str]]:
    """What simulators add to every line after the loci, such as age, sex and parents."""
    if len(set(map(len, rows))) != 1:
        return {}
    columns = {f"column{k + 1}": [row[k] for row in rows] for k in range(n_loci + 1, len(rows[0]))}
    typed = [cell for cell in next(iter(columns.values()), []) if cell.strip("0")]
    if typed and all(is_count(cell) and width < len(cell) <= 2 * width for cell in typed):
        return {}  # It is a locus that the header lacks.
    if columns:
        warn(f"{format_names(columns)}: after the {n_loci:,} loci, and so taken as attributes.")
    return columns
