"""The options that say where a command runs, and where its results go."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geogenvar.cli.terminal import say
from geogenvar.writers.atomic import check_target

if TYPE_CHECKING:
    from geogenvar.analysis.results import Result


def option(text: str, *names: str, panel: str | None = None) -> Any:
    """An option with its help text, listed under `panel`."""
    return typer.Option(*names, help=text, rich_help_panel=panel)


def output_option(text: str) -> Any:
    """An option that names a further file to write."""
    return option(text, panel="Output")


Crs = Annotated[str | None, option("What the coordinates are in, as EPSG:4326, or planar.")]
Overwrite = Annotated[bool, option("Replace files that exist.", "--overwrite", panel="Output")]


@dataclass(frozen=True)
class Machine:
    """Where and how the work runs."""

    threads: Annotated[
        int | None, option("The number of threads. All cores by default.", panel="Machine")
    ] = None
    memory: Annotated[
        str | None, option("Budget for working arrays; 2GB by default.", panel="Machine")
    ] = None
    scheduler: Annotated[
        str | None, option("Address of a Dask scheduler to compute on.", panel="Machine")
    ] = None
    quiet: Annotated[bool, option("Show only warnings and errors.", "--quiet", panel="Machine")] = (
        False
    )


@dataclass(frozen=True)
class Output:
    """Where a result goes."""

    output: Annotated[
        list[str] | None,
        option(
            "A file to write, by its suffix: .csv, .gpkg, .tif for a raster, or .png, .pdf or .svg "
            "for the figure. `-`, the default, prints the table as CSV.",
            "--output",
            "-o",
            panel="Output",
        ),
    ] = None
    overwrite: Overwrite = False

    def check(self, *others: Path | None) -> None:
        """Refuse a file that is in the way, before any work is done."""
        for path in (*(self.output or ()), *others):
            if path is not None and path != "-":
                check_target(path, self.overwrite or Path(path).suffix.lower() == ".gpkg")

    def deliver(self, result: "Result", *others: "tuple[Result, Path | None]") -> None:
        """Print or write a result, and write `others` to their own files: all of them or none."""
        from geogenvar.writers.atomic import all_or_nothing
        from geogenvar.writers.delimited import csv_text

        say(result.summary() + ("" if result.seed is None else f" Seed: {result.seed}."))
        files = [(result, Path(path)) for path in self.output or () if path != "-"]
        files += [(other, path) for other, path in others if path is not None]
        with all_or_nothing():
            for written, path in files:
                written.to_file(path, overwrite=self.overwrite)
        for path in dict.fromkeys(path for _, path in files):
            say(f"Wrote {path}")
        if self.output is None or "-" in self.output:
            sys.stdout.write(csv_text(result.table))  # type: ignore[attr-defined]
            sys.stdout.flush()  # A full disk is then an error like any other.
