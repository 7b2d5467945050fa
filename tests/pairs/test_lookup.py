"""The sums by byte shuffle, against a loop over the loci."""

import numba
import numpy as np
import pytest
from numba import types
from numba.extending import intrinsic
from numpy.testing import assert_array_equal

from geogenvar.pairs import lookup


@pytest.mark.parametrize(("n_rows", "n_columns"), [(1, 1), (131, None), (5, 260), (130, 3)])
@pytest.mark.parametrize("largest", [1, 4, 15])
def test_table_sums(n_rows, n_columns, largest):
    rng = np.random.default_rng(largest)
    calls, table = rng.integers(4, size=(300, 16 * 37)), rng.integers(largest + 1, size=(4, 4))
    table = np.maximum(table, table.T)
    calls[0], table[3, 3] = 3, largest  # The largest sum that there can be.
    words = (calls.reshape(300, -1, 16) << 2 * np.arange(16)).sum(axis=2).astype(np.uint32)
    rows = np.append(0, rng.integers(300, size=n_rows - 1))
    columns = rows if n_columns is None else np.append(rng.integers(300, size=n_columns - 1), 0)
    out = np.ones((len(rows), len(columns)), np.int64)
    lookup.add_table_sums(table, words, rows, columns, out)
    assert_array_equal(out, [1 + table[calls[row], calls[columns]].sum(axis=1) for row in rows])


def test_each_processor_gets_its_widest_shuffle():
    assert lookup.shuffle_for("x86_64-pc-windows-msvc", "+ssse3,+avx2,-avx512bw")[1] == 32
    assert lookup.shuffle_for("x86_64-unknown-linux-gnu", "+avx2,+avx512bw")[1] == 64
    assert "neon" in lookup.shuffle_for("arm64-apple-darwin", "")[0]
    assert lookup.shuffle_for("powerpc64le-unknown-linux-gnu", "+vsx") == (None, 16)


def test_a_processor_without_a_shuffle_gets_the_same_sums():
    @intrinsic
    def panel(_, table, calls, sums):
        def generate(context, builder, signature, values):
            arrays = zip(signature.args, values, strict=True)
            a, b, c = (context.make_array(kind)(context, builder, it).data for kind, it in arrays)
            lookup.emit_panel(
                builder, (None, 16), [a, b, b, c, context.get_constant(types.int64, 5)]
            )

        return types.void(table, calls, sums), generate

    rng = np.random.default_rng(0)
    table, calls = (
        rng.integers(16, size=(16, 16), dtype="u1"),
        rng.integers(16, size=(5, 128), dtype="u1"),
    )
    sums = np.zeros((4, 128), np.uint16)
    numba.njit(lambda a, b, c: panel(a, b, c))(table, calls, sums)
    assert_array_equal(sums, table[calls[:, :4, None], calls[:, None]].sum(axis=0))
