"""Symmetric banded matrices, stored as `band[a, j] = matrix[a + j, a]`."""

import numpy as np

from geogenvar.base.arrays import Floats, kernel


def cholesky(band: Floats) -> Floats:
    """The lower Cholesky factor, stored in the same way. It may overwrite `band`."""
    from scipy.linalg import cholesky_banded

    factor = cholesky_banded(band.T, overwrite_ab=True, lower=True, check_finite=False)
    return np.ascontiguousarray(factor.T)


def log_determinant(factor: Floats) -> float:
    """Of the matrix that has this Cholesky factor."""
    return 2 * float(np.log(factor[:, 0]).sum())


def solve_in_place(factor: Floats, values: Floats) -> None:
    """Multiply `values` by the inverse of the matrix. LAPACK would take one column at a time."""
    size, width = factor.shape
    lower = np.zeros_like(factor)  # lower[a, j] is the factor's entry [a, a - j].
    for j in range(min(size, width)):
        lower[j:, j] = factor[: size - j, j]
    _substitute(lower, values, 1)
    _substitute(factor, values, -1)


@kernel
def _substitute(weights: Floats, values: Floats, step: int) -> None:
    """Going down or up, take multiples of the rows before from each row, four at a time."""
    size, width = weights.shape
    for done in range(size):
        a = done if step > 0 else size - 1 - done
        own, count = values[a], min(done, width - 1)
        for j in range(1, count - 2, 4):
            p, q = values[a - step * j], values[a - step * (j + 1)]
            r, s = values[a - step * (j + 2)], values[a - step * (j + 3)]
            wp, wq, wr, ws = weights[a, j], weights[a, j + 1], weights[a, j + 2], weights[a, j + 3]
            for c in range(len(own)):
                own[c] -= (wp * p[c] + wq * q[c]) + (wr * r[c] + ws * s[c])
        for j in range((count & -4) + 1, count + 1):
            p, wp = values[a - step * j], weights[a, j]
            for c in range(len(own)):
                own[c] -= wp * p[c]
        scale = 1 / weights[a, 0]
        for c in range(len(own)):
            own[c] *= scale


def inverse_band(factor: Floats) -> Floats:
    """The entries of the inverse that lie within the band, by Takahashi's recursion."""
    size, width = factor.shape
    both = np.zeros((size, 2 * width - 1))  # both[a, width - 1 + j] is inverse[a, a + j].
    _invert(factor, both)
    return both[:, width - 1 :].copy()


@kernel
def _invert(factor: Floats, both: Floats) -> None:
    size, middle = len(factor), factor.shape[1] - 1
    for a in range(size - 1, -1, -1):
        count, pivot, sums = min(size - 1 - a, middle), factor[a, 0], both[a, middle + 1 :]
        for k in range(1, count + 1):
            weight, row = factor[a, k] / pivot, both[a + k, middle - k + 1 :]
            for j in range(count):
                sums[j] -= weight * row[j]
        diagonal = 1 / (pivot * pivot)
        for j in range(1, count + 1):
            both[a + j, middle - j] = sums[j - 1]
            diagonal -= factor[a, j] / pivot * sums[j - 1]
        both[a, middle] = diagonal
