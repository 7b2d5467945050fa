"""VCF of any ploidy, plain or compressed, streamed in blocks to a byte a call."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from geogenvar.base.arrays import Ints
from geogenvar.base.choices import CallFault, words
from geogenvar.base.errors import InputError, LimitError, check_choice, warn
from geogenvar.base.runtime import report_progress
from geogenvar.genotypes.genotypes import ABSENT, MISSING, Genotypes
from geogenvar.readers import text, vcf_scan
from geogenvar.readers.genome import GenomeMap
from geogenvar.readers.parsed import ID, Options, Parsed, text_table
from geogenvar.readers.tables.calls import MAX_PLOIDY
from geogenvar.readers.tables.headers import distinct_names

BLOCK = 2**21
MAX_LINE = 2**26
_MALFORMED = 2**30
_FAULTS = {"no_reads": vcf_scan.NO_READS, "failed": vcf_scan.FAILED}
_FAULT_TEXTS = {
    "no_reads": "have no reads (GATK before 4.6 wrote such calls as 0/0)",
    "failed": "failed their FT filter",
    "undeclared": "have an allele that their record does not declare",
}
_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_GT = re.compile(r"[/|]?(\d{1,6}|\.)([/|](\d{1,6}|\.))*", re.ASCII)


def read_vcf(path: Path, options: Options) -> Parsed:
    """Read the GT field of every record. Ploidy comes from each call; phase is ignored."""
    listed = ",".join(map(str, options.mask_calls or ())).split(",")
    masks = {check_choice("mask_calls", kind, words(CallFault)) for kind in listed if kind}
    with _open(path, options) as file:
        blocks = _blocks(file, path.stat().st_size)
        names, line, rest = _header(blocks, options.encoding)
        records = _Records(names, line, masks)
        for block in chain([rest], blocks):
            records.add(block)
    return Parsed(text_table({ID: names}), records.genotypes(), records.report(), ID)


def _open(path: Path, options: Options) -> Any:
    head = text.first_bytes(path)
    if text.wide_encoding(head) or re.search(rb"\r[^\r\n]", head):
        return io.BytesIO("\n".join([*text.read_lines(path, options.encoding), ""]).encode())
    with path.open("rb") as file:
        if file.read(14)[::12] == b"\x1fB":
            file.seek(max(0, path.stat().st_size - len(_BGZF_END)))
            if file.read() != _BGZF_END:
                raise InputError("It lacks bgzip's end mark, so it is cut short. Copy it again.")
    return text.open_bytes(path)


def _blocks(file: Any, size: int) -> Iterator[bytes]:
    """Runs of whole lines. Only the last can lack its line end."""
    rest, unpacked = b"", 0
    while block := file.read(max(BLOCK, len(rest))):
        unpacked += len(block)
        position = text.packed_position(file)
        text.check_ratio(file, unpacked)
        end = block.rfind(b"\n") + 1
        if end:
            yield b"".join([rest, memoryview(block)[:end]])
            rest = b""
        rest += block[end:]
        if len(rest) >= MAX_LINE:
            raise LimitError(f"A line is longer than {MAX_LINE // 2**20} MB. Check the file.")
        report_progress("Reading", min(position, size - 1), size)
    report_progress("Reading", size, size)
    yield rest


def _header(blocks: Iterator[bytes], encoding: str | None) -> tuple[list[str], int, bytes]:
    """The samples, the number of the line after them, and the rest of that block."""
    line = 1
    for block in blocks:
        block = block.removeprefix(codecs.BOM_UTF8)
        found = re.search(rb"^[ \t]*(?:#CHROM|[^#\s\"]).*\n?", block, re.MULTILINE | re.IGNORECASE)
        line += block.count(b"\n", 0, found.start() if found else len(block))
        if found:
            cells = text.decode(found[0], encoding, "The header").strip().split("\t")
            cells = [cell.strip() for cell in cells]
            if cells[0].upper() != "#CHROM" or len(cells) < 10 or cells[8].upper() != "FORMAT":
                raise InputError(
                    f"Line {line} should be #CHROM and eight more fields, then the samples, "
                    "between tabs. A VCF without samples holds no genotypes."
                )
            return cells[9:], line + 1, block[found.end() :]
    raise InputError("It ends before the #CHROM line. Check that it is whole.")


class _Records:
    """The records that have been read so far."""

    def __init__(self, samples: list[str], line: int, masks: set[str]) -> None:
        self.samples, self.line, self.masks = samples, line, masks
        self.faulty = dict.fromkeys(_FAULT_TEXTS, 0)
        self.loci: list[str] = []
        self.genome = GenomeMap()
        self.alleles: list[tuple[str, ...]] = []
        self.codes: list[Ints] = []
        self.patterns: dict[tuple[int, ...], int] = {(): 0}
        self.spellings: dict[bytes, tuple[int, int]] = {}
        self.labels: dict[bytes, tuple[str, ...]] = {}
        self.failed = self.without_gt = 0

    def add(self, block: bytes) -> None:
        """Take in a run of lines."""
        if not block:
            return
        is_whole = block.endswith(b"\n")
        block = block if is_whole else block + b"\n"
        calls, faults, records, spellings, n_lines = self._scan(block)
        known = [self._meaning(block[start:end]) for start, end in spellings[1:].tolist()]
        recode, highest = np.array([(0, -1), *known]).T
        codes = np.empty(calls.shape, np.min_scalar_type(len(self.patterns)))
        tops = vcf_scan.translate(
            calls, recode.astype(codes.dtype), highest.astype(np.int32), codes
        )
        alleles = self._describe(block, records)
        sizes = np.fromiter(map(len, alleles), np.int64, len(alleles))
        for record in np.flatnonzero(tops >= sizes):
            beyond = highest[calls[record]] >= sizes[record]
            malformed = highest[calls[record]] == _MALFORMED
            if malformed.any() or "undeclared" not in self.masks:
                sample = int(np.argmax(malformed if malformed.any() else beyond))
                call = block[slice(*spellings[calls[record, sample]])].decode("latin-1")
                remedy = "To read such calls as missing, give `mask_calls=undeclared`."
                raise InputError(
                    f"Line {self.line + records[record, 0]}, sample {self.samples[sample]!r}: "
                    f"{call[:40]!r} is no genotype of the {sizes[record]} alleles in REF and ALT. "
                    + ("Correct it." if malformed.any() else remedy)
                )
            codes[record, beyond] = 0
            self.faulty["undeclared"] += int(beyond.sum())
        if faults.any():
            self._count_faults(codes, faults)
        if not is_whole and len(codes) and self.codes:
            self._check_last(codes[-1, -1], self.codes[-1][:, -1])
        self.alleles += alleles
        self.codes += [codes] if len(codes) else []
        self.failed += int(records[:, 3].sum())
        self.without_gt += int((records[:, 4] == 0).sum())
        self.line += n_lines
        text.check_genotype_memory(len(self.loci) * (2 * len(self.samples) + 100))

    def _count_faults(self, codes: Ints, faults: Ints) -> None:
        """Count the faults of typed calls, and mask those that were asked for."""
        at = np.flatnonzero(faults.ravel() != 0)
        typed = np.array([max(pattern, default=MISSING) >= 0 for pattern in self.patterns])
        at = at[typed[codes.ravel()[at]]]
        for kind, bit in _FAULTS.items():
            marked = at[faults.ravel()[at] & bit > 0]
            self.faulty[kind] += len(marked)
            if kind in self.masks:
                codes.ravel()[marked] = 0

    def report(self) -> list[str]:
        """Warn of the faulty calls that were kept, and return notes on those that were masked."""
        notes = []
        for kind, count in self.faulty.items():
            if kind in self.masks:
                notes.append(f"{count:,} calls that {_FAULT_TEXTS[kind]} were read as missing.")
            elif count:
                masks = ",".join(k for k, n in self.faulty.items() if n or k in self.masks)
                warn(
                    f"{count:,} calls {_FAULT_TEXTS[kind]}. They were read as they are written. "
                    f"To read them as missing, give `mask_calls={masks}`."
                )
        return notes

    def _scan(self, block: bytes) -> tuple[Ints, Ints, Ints, Ints, int]:
        room = min(block.count(b"\n"), len(block) // (len(self.samples) + 9) + 1)
        calls, records = (
            np.empty((room, len(self.samples)), np.uint32),
            np.empty((room, 5), np.int64),
        )
        faults = np.empty(calls.shape, np.uint8)
        size, reason = 2**8, vcf_scan.TABLE_FULL
        while reason == vcf_scan.TABLE_FULL:
            size *= 4
            spellings = np.zeros((size, 2), np.int64)
            count, n_lines, n_spellings, reason = vcf_scan.scan(
                np.frombuffer(block, np.uint8), calls, faults, records, spellings
            )
        if reason:
            line = block.split(b"\n", n_lines + 1)[n_lines].strip()
            if line.startswith(b"#"):
                raise InputError(
                    f"Line {self.line + n_lines} begins with #, among the records. Files "
                    "that were joined end to end can differ in their samples: use bcftools concat."
                )
            fields = line.count(b"\t") + 1
            raise InputError(
                f"Line {self.line + n_lines} has {fields:,} fields, but the header has "
                f"{len(self.samples) + 9:,}. Check its tabs, and that the file is whole."
            )
        return calls[:count], faults[:count], records[:count], spellings[:n_spellings], n_lines

    def _meaning(self, spelling: bytes) -> tuple[int, int]:
        """A call's code and its highest allele, which no record has if the call is malformed."""
        if spelling not in self.spellings:
            call = spelling.decode("latin-1").strip()
            copies = re.findall(r"\d+|\.", call)
            if not _GT.fullmatch(call) or len(copies) > MAX_PLOIDY:
                return 0, _MALFORMED
            pattern = tuple(sorted(MISSING if copy == "." else int(copy) for copy in copies))
            code = self.patterns.setdefault(pattern, len(self.patterns))
            self.spellings[spelling] = code, pattern[-1]
        return self.spellings[spelling]

    def _describe(self, block: bytes, records: Ints) -> list[tuple[str, ...]]:
        """Note the name of each record, and return its alleles."""
        alleles, chromosomes, positions = [], [], []
        for start, end in records[:, 1:3].tolist():
            chromosome, position, name, bases = block[start:end].split(b"\t", 3)
            name = chromosome + b":" + position if name in (b".", b"") else name
            self.loci.append(name.decode(errors="replace"))
            chromosomes.append(chromosome.decode(errors="replace"))
            positions.append(position)
            if bases not in self.labels:
                self.labels[bases] = _labels(bases.decode(errors="replace"))
            alleles.append(self.labels[bases])
        self.genome.add(chromosomes, positions)
        return alleles

    def _check_last(self, code: int, before: Ints) -> None:
        """A file cut in its last call would end in a haploid one."""
        copies = np.array(list(map(len, self.patterns)))
        if 0 < copies[code] < np.median(copies[before]):
            raise InputError(f"Line {self.line} ends within its last call. Check that it is whole.")

    def genotypes(self) -> Genotypes:
        """Join the blocks, letting go of each as it is copied."""
        if len(self.loci) == self.without_gt:
            raise InputError("No record has genotypes (GT). Check that the file is whole.")
        if self.without_gt:
            warn(f"{self.without_gt:,} records do not begin with GT, so their calls are missing.")
        if self.failed:
            warn(
                f"{self.failed:,} of {len(self.loci):,} records failed a FILTER, and were read "
                "like the others. To leave them out, use bcftools view -f PASS,. first."
            )
        codes = np.empty((len(self.loci), len(self.samples)), self.codes[-1].dtype)
        end = len(codes)
        while self.codes:
            block = self.codes.pop()
            codes[end - len(block) : end] = block
            end -= len(block)
        patterns = np.full((len(self.patterns), max(1, *map(len, self.patterns))), ABSENT)
        for row, pattern in zip(patterns, self.patterns, strict=True):
            row[: len(pattern)] = pattern
        return self.genome.placed(Genotypes.from_codes(codes, patterns, self.loci, self.alleles))


def _labels(bases: str) -> tuple[str, ...]:
    """REF and each ALT; symbolic alleles that repeat stay apart."""
    reference, _, others = bases.upper().replace('"', "").replace(" ", "").partition("\t")
    return tuple(distinct_names([reference, *([] if others == "." else others.split(","))])[0])
