"""The names of the rasters that a user gives, and of their classes."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from geogenvar.base.arrays import Floats
from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.space.rasters import raster_name

MAX_CLASSES = 256
# A raster with no more whole values than this, at three times as many points, may hold classes.
_FEW_VALUES = 20

# True for all variables, or the names of those that hold classes.
Categorical: TypeAlias = bool | str | Sequence[str] | None


def named(sources: Any, name_of: Any = raster_name) -> dict[str, Any]:
    """Give a name to each source: one alone, several in a list, or a mapping from names."""
    if isinstance(sources, Mapping):
        pairs = [(str(name), source) for name, source in sources.items()]
    else:
        listed = sources if isinstance(sources, list | tuple) else [sources]
        pairs = [(name_of(source), source) for source in listed]
    if not pairs:
        raise InputError("No raster was given. Give at least one.")
    distinct([name for name, _ in pairs])
    return dict(pairs)


def distinct(names: list[str]) -> None:
    """Refuse a name that would stand for two variables."""
    if repeated := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise InputError(
            f"The name {format_names(repeated)} would stand for two things. Name each raster "
            "yourself, as in {'height': 'dem.tif'}, or height=dem.tif on the command line."
        )


def categorical_names(categorical: Any, names: Collection[str]) -> set[str]:
    """Understand the `categorical` option: True for all, or the names of those with classes."""
    if categorical is None or isinstance(categorical, bool):
        return set(names) if categorical else set()
    listed = categorical if isinstance(categorical, list | tuple | set) else [categorical]
    chosen = {str(name) for name in listed}
    if unknown := chosen - set(names):
        raise InputError(
            f"`categorical=` names {format_names(sorted(unknown))}, which was not given. "
            f"Choose from {format_names(names, 12)}."
        )
    return chosen


def class_label(code: object) -> str:
    """A class as text: 3 and not 3.0."""
    return f"{code:.15g}" if isinstance(code, float) else str(code)


def check_classes(classes: Floats, raster: str) -> None:
    """Refuse as classes what must be a quantity."""
    if len(classes) > MAX_CLASSES:
        raise InputError(
            f"{raster} has {len(classes):,} different values here, too many to be classes. "
            "Leave it out of `categorical=`."
        )


def warn_of_classes(columns: dict[str, Floats]) -> None:
    """Point out values that look like classes, though they were not declared as such."""
    for name, values in columns.items():
        known = values[~np.isnan(values)]
        count = len(np.unique(known))
        if 2 < count <= min(_FEW_VALUES, len(known) / 3) and (known == known.round()).all():
            warn(
                f"{name!r} takes only a few whole values, and was read as a quantity. If they "
                f"are classes, give `categorical={name}`."
            )
