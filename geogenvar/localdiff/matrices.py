"""Check a user's own matrix of similarities or dissimilarities."""

from typing import Any

import numpy as np
import pandas as pd

from geogenvar.analysis.inputs import square_matrix
from geogenvar.base.arrays import Floats
from geogenvar.base.choices import MatrixKind, words
from geogenvar.base.errors import InputError, check_choice, format_names
from geogenvar.genetics.site_similarity import Similarity

KINDS = words(MatrixKind)


def checked_matrix(matrix: Any, ids: list[str], kind: str) -> Floats:
    """The matrix in the order of the sites, if it is what `kind` says."""
    check_choice("kind", kind, KINDS)
    if isinstance(getattr(matrix, "matrix", None), pd.DataFrame):
        matrix = matrix.matrix
    try:
        shape = np.shape(matrix)
    except ValueError:
        shape = ()
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"The matrix is not square: its shape is {shape}. Give each site a row and a column."
        )
    if shape[0] != len(ids):
        labelled = isinstance(matrix, pd.DataFrame) and not isinstance(matrix.index, pd.RangeIndex)
        odd = set(map(str, matrix.index)) ^ set(ids) if labelled else ()
        raise InputError(
            f"The matrix has {shape[0]:,} rows, which does not match the {len(ids):,} positions"
            + (f" ({format_names(sorted(odd))} are in only one)" if odd else "")
            + ". Give one position for each row."
        )
    values = square_matrix(matrix, ids, "matrix")
    if not np.isfinite(values).all():
        raise InputError("The matrix holds an infinite value. Give a finite one for each pair.")
    diagonal = np.diagonal(values)
    others = (values.sum(axis=1) - diagonal) / (len(values) - 1)
    if kind in ("dissimilarity", "fst"):
        if (np.abs(diagonal) > 1e-9 * np.abs(values).max()).any():
            raise InputError(
                "The matrix looks like similarities given as dissimilarities: its diagonal is not "
                "zero. Give `kind=similarity` or `kind=correlation`, or set the diagonal to zero."
            )
    elif not diagonal.any() or np.mean(diagonal > others) <= 0.5:
        raise InputError(
            "The matrix looks like distances given as similarities: its diagonal is zero, or no "
            "higher than the rest. Give `kind=dissimilarity` or `kind=fst`, or fill the diagonal "
            "with each site's similarity to itself."
        )
    elif kind == "correlation" and (values**2 > 1.001 * np.outer(diagonal, diagonal)).any():
        raise InputError(
            "The matrix implies correlations beyond ±1, so it holds neither correlations nor "
            "covariances. Give `kind=similarity`."
        )
    elif kind == "correlation" and (diagonal <= 0).any():
        raise InputError("A variance on the diagonal is not above zero. Give `kind=similarity`.")
    return values


def as_similarity(values: Floats, kind: str) -> Similarity:
    """Bring a checked matrix to a diagonal of 1."""
    diagonal = np.diagonal(values)
    if kind == "correlation":
        return Similarity(values / np.sqrt(np.outer(diagonal, diagonal)), True)
    apart = np.add.outer(diagonal, diagonal) / 2 - values
    return Similarity.from_dissimilarity(apart if kind == "similarity" else -apart)
