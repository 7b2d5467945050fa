"""Sum a small table over loci for a tile of pairs, with the processor's byte shuffle.

A call is two bits, so an individual's calls at two loci are a number below 16. What those loci add
to a pair is an entry of a 16 by 16 table. One shuffle looks up one row of that table for 16 to 64
individuals at once. Numba has no word for the shuffle, so the inner loop is written for LLVM.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from geogenvar.base.arrays import Ints, kernel

LOCI_PER_WORD = 16
# Individuals that lie side by side in the cache, and rows whose sums stay in registers.
_PANEL, _ROWS = 128, 4
_BYTE = ir.IntType(8)


def add_table_sums(table: Ints, words: Ints, rows: Ints, columns: Ints, out: Ints) -> None:
    """Add to `out` each pair's sum over loci of ``table[call of the row, call of the column]``.

    `words` has a row of 32-bit words for each individual, and `table` is symmetric, 4 by 4, with
    entries below 16. One sum must stay below 65,536.
    """
    of_two = (table[:, None, :, None] + table[None, :, None, :]).astype(np.uint8).ravel()
    words_in_a_byte = 255 // (LOCI_PER_WORD * int(table.max()))
    diagonal = np.array_equal(rows, columns)
    sides = [rows] if diagonal else [rows, columns]
    members = np.concatenate([np.resize(side, -(-len(side) // _PANEL) * _PANEL) for side in sides])
    first_column = 0 if diagonal else -(-len(rows) // _PANEL)
    n_panels, height = len(members) // _PANEL, len(rows) + _ROWS
    calls = np.empty(n_panels * 8 * words_in_a_byte * _PANEL, np.uint8)
    sums = np.zeros((n_panels - first_column, height, _PANEL), np.uint16)
    room = np.empty(_PANEL, np.uint32), calls, sums.reshape(-1)
    _add_sums(of_two, words, members.astype(np.int64), first_column, words_in_a_byte, height, *room)
    for panel, left in enumerate(range(0, len(columns), _PANEL)):
        # On the diagonal, the panels below it are those above it, turned over.
        end = min(len(rows), left + _PANEL) if diagonal else len(rows)
        found = sums[panel, :end, : len(columns) - left]
        out[:end, left : left + _PANEL] += found
        if diagonal:
            out[left : left + _PANEL, :left] += found[:left].T


def shuffle_for(triple: str, features: str) -> tuple[str | None, int]:
    """LLVM's name for a processor's shuffle, if it has one, and the bytes that it takes."""
    if triple.startswith(("aarch64", "arm64")):
        return "llvm.aarch64.neon.tbl1.v16i8", 16
    for feature, name, width in (
        ("+avx512bw", "llvm.x86.avx512.pshuf.b.512", 64),
        ("+avx2", "llvm.x86.avx2.pshuf.b", 32),
        ("+ssse3", "llvm.x86.ssse3.pshuf.b.128", 16),
    ):
        if feature in features.split(","):
            return name, width
    return None, 16


def _vector_at(builder: Any, start: Any, offset: Any, count: int) -> Any:
    """A pointer to `count` elements, from `offset` on."""
    element = builder.gep(start, [offset])
    return builder.bitcast(element, ir.VectorType(start.type.pointee, count).as_pointer())


def _shuffle(builder: Any, name: str | None, entries: Any, index: Any) -> Any:
    """The one of 16 `entries` that each byte of `index` names."""
    width, lane = index.type.count, ir.IntType(32)
    if name is None:
        found = index
        for k in map(lane, range(width)):
            entry = builder.extract_element(entries, builder.extract_element(index, k))
            found = builder.insert_element(found, entry, k)
        return found
    again = ir.VectorType(lane, width)([k % 16 for k in range(width)])
    signature = ir.FunctionType(index.type, [index.type] * 2)
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    return builder.call(function, [builder.shuffle_vector(entries, entries, again), index])


def emit_panel(builder: Any, shuffle: tuple[str | None, int], arguments: list[Any]) -> None:
    """Write the loop that adds some steps of two loci, for `_ROWS` rows by `_PANEL` columns."""
    table, row_calls, column_calls, out, steps = arguments
    (name, width), number = shuffle, steps.type
    vector = ir.VectorType(_BYTE, width)
    sums = [[cgutils.alloca_once(builder, vector) for _ in range(2)] for _ in range(_ROWS)]
    with cgutils.for_range(builder, number(_PANEL // (2 * width))) as part:
        left = builder.mul(part.index, number(2 * width))
        sides = [left, builder.add(left, number(width))]
        for total in (total for pair in sums for total in pair):
            builder.store(vector(None), total)
        with cgutils.for_range(builder, steps) as step:
            line = builder.mul(step.index, number(_PANEL))
            places = [_vector_at(builder, column_calls, builder.add(line, s), width) for s in sides]
            indices = [builder.load(place, align=1) for place in places]
            for row, pair in enumerate(sums):
                call = builder.load(builder.gep(row_calls, [builder.add(line, number(row))]))
                start = builder.mul(builder.zext(call, number), number(16))
                entries = builder.load(_vector_at(builder, table, start, 16), align=1)
                for index, total in zip(indices, pair, strict=True):
                    found = _shuffle(builder, name, entries, index)
                    builder.store(builder.add(builder.load(total), found), total)
        for row, pair in enumerate(sums):
            for side, total in zip(sides, pair, strict=True):
                place = _vector_at(builder, out, builder.add(side, number(row * _PANEL)), width)
                before = builder.load(place, align=1)
                after = builder.add(before, builder.zext(builder.load(total), before.type))
                builder.store(after, place, align=1)


def _type_panel(
    typing_context: Any, table: Any, calls: Any, sums: Any, row: Any, column: Any, at: Any, n: Any
) -> Any:
    """Arrays, where the rows and the columns start in `calls` and in `sums`, and the steps."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        table, calls, sums = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args[:3], values, strict=False)
        )
        row, column, at, steps = values[3:]
        starts = [
            builder.gep(*place) for place in ((calls, [row]), (calls, [column]), (sums, [at]))
        ]
        triple, _, features = context.codegen().magic_tuple()
        emit_panel(builder, shuffle_for(triple, features), [table, *starts, steps])

    return types.void(table, calls, sums, *[types.int64] * 4), generate


_add_panel: Any = intrinsic(_type_panel)


@kernel
def _add_sums(
    table: Ints,
    words: Ints,
    members: Ints,
    first_column: int,
    at_once: int,
    height: int,
    word: Ints,
    calls: Ints,
    sums: Ints,
) -> None:
    """`members` are whole panels of rows, then of columns unless those are the same."""
    n_panels, n_rows, size = len(members) // _PANEL, height - _ROWS, 8 * at_once * _PANEL
    for start in range(0, words.shape[1], at_once):
        count = min(at_once, words.shape[1] - start)
        for panel in range(n_panels):
            for w in range(count):
                for j in range(_PANEL):
                    member = np.uint64(members[np.uint64(panel * _PANEL + j)])
                    word[j] = words[member, np.uint64(start + w)]
                for step in range(8):
                    line = panel * size + (8 * w + step) * _PANEL
                    for j in range(_PANEL):
                        calls[np.uint64(line + j)] = np.uint32(word[j] >> (4 * step & 31)) & 15
        for panel in range(first_column, n_panels):
            # On the diagonal, the panels below it are left out.
            for i in range(0, n_rows if first_column else min(n_rows, (panel + 1) * _PANEL), _ROWS):
                row = i // _PANEL * size + i % _PANEL
                at = ((panel - first_column) * height + i) * _PANEL
                _add_panel(table, calls, sums, row, panel * size, at, 8 * count)
