"""Turn the text of an option into what the library takes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from geogenvar.base.errors import InputError


def names(text: str | None) -> list[str] | None:
    """Split a comma-separated list."""
    return None if text is None else [name.strip() for name in text.split(",")]


def numbers(name: str, text: str | None) -> list[float] | None:
    """Parse a comma-separated list of numbers."""
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError as error:
        raise InputError(f"`{name}=` takes numbers between commas, not {text!r}.") from error


def per_locus(name: str, text: str | None) -> float | list[float] | dict[str, float] | None:
    """Parse "2", "2,3,2" or "locA=2,locB=3"."""
    if text is not None and "=" in text:
        loci, _, values = zip(*(part.rpartition("=") for part in names(text) or ()), strict=True)
        return dict(zip(loci, numbers(name, ",".join(values)) or (), strict=True))
    parsed = numbers(name, text)
    return parsed[0] if parsed and len(parsed) == 1 else parsed


def distances_from(name: str, text: str | None) -> Any:
    """Turn `--distances` into the library's option."""
    if text is None or text in ("geodesic", "planar"):
        return text
    from geogenvar.readers.matrix import read_matrix

    return read_matrix(Path(text))


def named_files(option: str, texts: Sequence[Any]) -> dict[str, Any]:
    """Parse FILE and NAME=FILE into a mapping by name."""
    from geogenvar.space.raster_names import distinct
    from geogenvar.space.rasters import raster_file, raster_name

    pairs: list[tuple[str, Any]] = []
    for text in map(str, texts):
        name, _, file = text.partition("=")
        is_named = name and file and "|" not in name and not raster_file(text)[0].exists()
        pairs.append((name, Path(file)) if is_named else (raster_name(text), Path(text)))
    distinct([name for name, _ in pairs])
    return dict(pairs)


def named_layers(option: str, texts: Sequence[str]) -> dict[str, str]:
    """Parse vector sources, each FILE or NAME=FILE, into a mapping by name."""
    from geogenvar.space.barriers import by_name, source_name

    pairs = []
    for text in texts:
        name, _, file = text.partition("=")
        is_named = name and file and "|" not in name and not Path(text.partition("|")[0]).exists()
        pairs.append((name, file) if is_named else (source_name(text), text))
    return by_name(pairs)


def cost_table(name: str, text: str) -> Any:
    """Parse "1=1,2=50", or a file of classes and costs."""
    import pandas as pd

    from geogenvar.readers.delimited import read_rows

    if Path(text).is_file():
        rows = [row[:2] for row in read_rows(Path(text))]
        rows = rows[1:] if pd.isna(pd.to_numeric(rows[0][0], errors="coerce")) else rows
    else:
        rows = [part.split("=") for part in text.split(",")]
    if not rows or any(len(row) != 2 for row in rows):
        raise InputError(
            f"`costs=` cannot be {text!r}. Give pairs such as 1=1,2=50, or a CSV file whose first "
            "two columns are the class and its cost."
        )
    return pd.Series([cost for _, cost in rows], [code for code, _ in rows], dtype=object)


def matrix_file(name: str, path: Path) -> Any:
    """Read a square matrix."""
    from geogenvar.readers.matrix import read_matrix

    return read_matrix(path)


def named_matrices(name: str, texts: Sequence[str]) -> dict[str, Any]:
    """Read the matrices given as FILE or NAME=FILE."""
    return {key: distances_from(name, str(file)) for key, file in named_files(name, texts).items()}


def number_or_word(name: str, text: str) -> float | str:
    """A number, if the text is one."""
    try:
        return float(text)
    except ValueError:
        return text


def count_or_column(name: str, text: str) -> int | str:
    """A whole number, or else the name of a column."""
    return int(text) if text.isdecimal() else text


def prior_from(name: str, text: str) -> str | dict[str, float | list[float]]:
    """A word, or values and bounds as alpha=0.1,range=500:9000."""
    if "=" not in text:
        return text
    prior: dict[str, float | list[float]] = {}
    for key, _, bounds in (part.partition("=") for part in names(text) or ()):
        values = numbers(name, bounds.replace(":", ",")) or []
        prior[key.strip()] = values[0] if len(values) == 1 else values
    return prior
