"""Kernels that cut a block of VCF records into calls."""

import numpy as np

from geogenvar.base.arrays import Ints, kernel

TAB, NEWLINE, RETURN, SPACE, COLON, HASH = 9, 10, 13, 32, 58, 35
LOWER = 32  # The bit that makes a letter lower case.
# Why a scan stopped early.
WRONG_WIDTH, TABLE_FULL = 1, 2
# What can be wrong with a call, as bits.
NO_READS, FAILED = 1, 2


@kernel
def scan(
    text: Ints, calls: Ints, faults: Ints, records: Ints, spellings: Ints
) -> tuple[int, int, int, int]:
    """Number the distinct spellings of GT in whole lines of `text`, and give each call its number.

    For each record, fills a row of `calls` and of `faults` (records, samples), and one of `records`
    (line in the block, its start, the end of ALT, whether FILTER is failed, whether it has GT).
    For each number, fills a row of `spellings` (start, end). Number 0 is left for records without
    GT. Returns the counts of records, lines and spellings, and a reason if it stopped early.
    """
    n_samples, mask = calls.shape[1], np.uint64(4 * len(spellings) - 1)
    slots, keys = np.zeros(4 * len(spellings), np.int32), np.zeros(len(spellings), np.uint64)
    at, n_records, n_lines, n_spellings = 0, 0, 0, 1
    while at < len(text):
        start = at
        while text[at] == RETURN or text[at] == SPACE or text[at] == TAB:
            at += 1
        if text[at] != NEWLINE:
            if n_records == len(records) or text[at] == HASH:
                return n_records, n_lines, n_spellings, WRONG_WIDTH
            record, has_gt = records[n_records], False
            record[0], record[1] = n_lines, at
            for field in range(9):
                start = at
                while text[at] != TAB and text[at] != NEWLINE:
                    at += 1
                if text[at] == NEWLINE:
                    return n_records, n_lines, n_spellings, WRONG_WIDTH
                if field == 4:
                    record[2] = at
                elif field == 6:
                    passed = at - start == len("PASS") and text[start] | LOWER == ord("p")
                    record[3] = not passed and text[start] != ord(".")
                elif (
                    field == 8
                    and text[start] | LOWER == ord("g")
                    and text[start + 1] | LOWER == ord("t")
                ):
                    has_gt = text[start + 2] == TAB or text[start + 2] == COLON
                at += 1
            row, row_faults = calls[n_records], faults[n_records]
            depth = _subfield(text, start, at, ord("D"), ord("P"))
            allelic = _subfield(text, start, at, ord("A"), ord("D"))
            verdict = _subfield(text, start, at, ord("F"), ord("T"))
            last_needed = max(depth, allelic, verdict)
            for sample in range(n_samples):
                start, key = at, np.uint64(0)
                byte = text[np.uint64(at)]
                while byte > RETURN and byte != COLON:
                    key = (key << np.uint64(8) | key >> np.uint64(56)) ^ np.uint64(byte)
                    at += 1
                    byte = text[np.uint64(at)]
                number = 0
                if has_gt:
                    slot = (key * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(40) & mask
                    while True:
                        number = slots[slot]
                        if number == 0:
                            if n_spellings == len(spellings):
                                return n_records, n_lines, n_spellings, TABLE_FULL
                            number = slots[slot] = n_spellings
                            keys[number], spellings[number, 0], spellings[number, 1] = (
                                key,
                                start,
                                at,
                            )
                            n_spellings += 1
                            break
                        first, last = spellings[number, 0], spellings[number, 1]
                        # Up to eight bytes are their own key.
                        if (
                            keys[number] == key
                            and last - first == at - start
                            and (at - start <= 8 or _same(text, first, start, at - start))
                        ):
                            break
                        slot = (slot + np.uint64(1)) & mask
                row[sample] = number
                field, fault, reads = 0, 0, False
                while byte == COLON and field < last_needed:
                    field, at = field + 1, at + 1
                    start, zeros, others = at, False, False
                    byte = text[np.uint64(at)]
                    while byte > RETURN and byte != COLON:
                        zeros |= byte == ord("0")
                        others |= byte > ord("0")
                        at += 1
                        byte = text[np.uint64(at)]
                    if field in (depth, allelic):
                        reads |= others
                        fault |= NO_READS * zeros
                    elif field == verdict and others:
                        passed = at - start >= len("PASS") and text[start] | LOWER == ord("p")
                        passed = (
                            passed
                            and text[start + 2] | LOWER == ord("s") == text[start + 3] | LOWER
                        )
                        fault |= FAILED * (not passed)
                row_faults[sample] = fault & ~NO_READS if reads else fault
                while byte != TAB and byte != NEWLINE:
                    at += 1
                    byte = text[np.uint64(at)]
                if sample + 1 < n_samples:
                    if byte == NEWLINE:
                        return n_records, n_lines, n_spellings, WRONG_WIDTH
                    at += 1
            while text[at] == RETURN or text[at] == SPACE or text[at] == TAB:
                at += 1
            if text[at] != NEWLINE:
                return n_records, n_lines, n_spellings, WRONG_WIDTH
            record[4] = has_gt
            n_records += 1
        while text[at] != NEWLINE:
            at += 1
        at += 1
        n_lines += 1
    return n_records, n_lines, n_spellings, 0


@kernel
def _subfield(text: Ints, start: int, end: int, first: int, second: int) -> int:
    """The place of a key of two letters in FORMAT, which ends in a tab before `end`; or -1."""
    field = 0
    for at in range(start, end - 3):
        if text[at] == COLON:
            field += 1
            ends = text[at + 3] == COLON or text[at + 3] == TAB
            if ends and text[at + 1] & ~LOWER == first and text[at + 2] & ~LOWER == second:
                return field
    return -1


@kernel
def _same(text: Ints, first: int, second: int, length: int) -> bool:
    offset = 0
    while offset < length and text[first + offset] == text[second + offset]:
        offset += 1
    return offset == length


@kernel
def translate(calls: Ints, recode: Ints, highest: Ints, codes: Ints) -> Ints:
    """Write each call's code into `codes`; return the highest allele in each record."""
    tops = np.full(len(calls), -1, np.int64)
    for record in range(len(calls)):
        row, out, top = calls[record], codes[record], -1
        for sample in range(len(row)):
            out[sample] = recode[row[sample]]
            top = max(top, highest[row[sample]])
        tops[record] = top
    return tops
