"""The one way in which vector files are opened."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pyogrio

from geogenvar.writers import inputs
from geogenvar.writers.database import quoted
from geogenvar.writers.gdal_paths import companions, readable_name

_EXACT_IN_A_FLOAT = 2**53


def list_layers(path: Path) -> dict[str, str | None]:
    """The geometry type of each layer, by its name. A plain table has None."""
    with _opened(path) as name:
        return dict(pyogrio.list_layers(name).tolist())


def layer_metadata(path: Path, layer: str) -> dict[str, str]:
    """What the writer of a layer recorded about it."""
    with _opened(path) as name:
        return pyogrio.read_info(name, layer=layer)["layer_metadata"] or {}


def read_features(path: Path, layer: str | None, encoding: str | None = None) -> Any:
    """A layer indexed by feature ID, as a GeoDataFrame if it has geometry."""
    options = {"layer": layer, "encoding": encoding}
    with _opened(path) as name:
        table = pyogrio.read_dataframe(name, fid_as_index=True, **options)
        # A null turns a column of integers into floats, which would make long tags collide.
        floats = table.select_dtypes("float64")
        suspects = floats.columns[(floats.abs() >= _EXACT_IN_A_FLOAT).any() & floats.isna().any()]
        for column in suspects:
            filled = pyogrio.read_dataframe(
                name,
                columns=[column],
                where=f"{quoted(column)} IS NOT NULL",
                read_geometry=False,
                fid_as_index=True,
                **options,
            )[column]
            if pd.api.types.is_integer_dtype(filled):
                table[column] = filled.astype("Int64").reindex(table.index)
    return table


@contextmanager
def _opened(path: Path) -> Iterator[Path]:
    inputs.record(path, *companions(path))
    with readable_name(path) as name:
        yield name
