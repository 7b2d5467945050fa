"""The linear algebra of ordinations, on a matrix that comes in blocks of rows."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats
from geogenvar.base.runtime import map_tasks, report_progress, require_memory, serially

_TILE = 1000
# Up to this size a whole decomposition is quick. Beyond it, Lanczos' method finds the ends.
_DIRECT = 1200


class Spread(NamedTuple):
    """A matrix X of alleles by individuals, or else XᵀX if that is smaller."""

    matrix: Floats
    is_product: bool

    @classmethod
    def of(cls, blocks: Iterable[Floats], n_rows: int, n: int) -> "Spread":
        """Gather the blocks."""
        what = f"The components of {n:,} individuals and {n_rows:,} alleles"
        require_memory(16.0 * n * min(n, n_rows), what, "Use fewer individuals or loci")
        if n_rows <= n:
            return cls(np.vstack(list(blocks), dtype=float), False)
        product, done = np.zeros((n, n)), 0
        sides = [slice(start, start + _TILE) for start in range(0, n, _TILE)]
        tiles = [(rows, columns) for k, rows in enumerate(sides) for columns in sides[k:]]
        for block in blocks:
            map_tasks(_add_tile, (block, product), tiles, local=True)
            report_progress("Components", done := done + len(block), n_rows)
        for rows, columns in tiles:
            product[columns, rows] = product[rows, columns].T
        return cls(product, True)

    @property
    def total(self) -> float:
        """The sum of squares of X."""
        matrix = self.matrix
        return float(np.trace(matrix) if self.is_product else np.einsum("ai,ai", matrix, matrix))

    def principal(self, count: int) -> tuple[Floats, Floats]:
        """Up to `count` sums of squares, from the largest, and the scores that have them."""
        matrix = self.matrix
        product = matrix if self.is_product else serially(lambda: matrix @ matrix.T)
        sizes, axes = extremes(product.__matmul__, len(product), count, 0, product)
        kept = sizes > 1e-6 * sizes[0]
        sizes, axes = sizes[kept], axes[:, kept]
        return sizes, axes * sizes**0.5 if self.is_product else serially(lambda: matrix.T @ axes)

    def root(self) -> Floats:
        """A matrix F with a row for each individual, such that FFᵀ = XᵀX. It spends the product."""
        from scipy.linalg.lapack import dpstrf

        if not self.is_product:
            return self.matrix.T
        least = 1e-9 * np.diagonal(self.matrix).max()
        lower, pivots, rank, _ = serially(
            lambda: dpstrf(self.matrix.T, tol=least, lower=True, overwrite_a=True)
        )
        for column in range(1, rank):
            lower[:column, column] = 0
        return lower[:, :rank][np.argsort(pivots)]


def extremes(
    apply: Callable[[Floats], Floats], size: int, high: int, low: int, whole: Floats | None = None
) -> tuple[Floats, Floats]:
    """The highest and lowest eigenvalues of a symmetric operator, falling, with their vectors."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    def solve() -> tuple[Floats, Floats]:
        if size <= _DIRECT or 5 * (high + low) > size:
            return np.linalg.eigh(apply(np.eye(size)) if whole is None else whole)
        start = np.random.default_rng(0).standard_normal(size)
        operator = LinearOperator((size, size), apply, dtype=float)
        count, which = (2 * max(high, low), "BE") if low else (high, "LA")
        return eigsh(operator, count, which=which, v0=start, ncv=3 * count + 20, tol=1e-9)

    sizes, axes = serially(solve)
    order, places = np.argsort(-sizes), np.arange(len(sizes))
    order = order[(places < high) | (places >= len(sizes) - low)]
    return sizes[order], axes[:, order]


def _add_tile(shared: tuple[Floats, Floats], tile: tuple[slice, slice]) -> None:
    (block, product), (rows, columns) = shared, tile
    product[rows, columns] += block[:, rows].T @ block[:, columns]
