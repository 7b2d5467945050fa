"""Options that give each sample a label: its genet, its stratum or its site."""

from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Ints, SupportsArray
from geogenvar.base.errors import InputError, format_names
from geogenvar.samples.individuals import column_of
from geogenvar.samples.samples import Samples

# A column's name, or a label for each sample.
LabelsLike: TypeAlias = str | Sequence[Hashable] | SupportsArray


def labels_of(samples: Samples, given: Any, option: str, what: str) -> Ints:
    """Number from 0 the groups given by a column's name, or by a label for each sample."""
    if (ids := getattr(given, "_ids", None)) is not None and ids != samples.ids:
        raise InputError(
            f"`{option}=` was found for other samples, or for these in another order. "
            "Call find_clones on the samples being analysed."
        )
    names = column_of(samples.frame, given, option) if isinstance(given, str) else given
    if np.shape(names) != (len(samples),):
        raise InputError(
            f"`{option}=` needs a column, or a {what} for each of {len(samples):,} samples."
        )
    names = pd.Series(np.asarray(names, object))
    if (blank := (names.isna() | (names == "")).to_numpy()).any():
        who = format_names(np.array(samples.ids)[blank])
        raise InputError(f"`{option}=` gives no {what} for {who}. Give each sample one.")
    return pd.factorize(names)[0]


def recorded_labels(option: LabelsLike | bool | None) -> bool | str:
    """How a result records an option that is a flag, a column, or a label for each sample."""
    if option is None or isinstance(option, bool | np.bool_):
        return bool(option)
    return option if isinstance(option, str) else "labels"
