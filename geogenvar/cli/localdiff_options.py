"""Groups of options that the LocalDiff commands share, and how their results are delivered."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import geogenvar as ggv
from geogenvar.base.errors import InputError, check_choice
from geogenvar.cli import parsers
from geogenvar.cli.library import Takes, Typed
from geogenvar.cli.options import Output, option
from geogenvar.cli.shared_options import MODEL, OPTIONS, SITES, Option
from geogenvar.cli.terminal import say

PANEL = "LocalDiff"
_TEST = "Test of stationarity"
_FIGURES = ("sites", "correlogram", "posterior", "semivariance", "standard_error")


def _migration(name: str, text: str) -> str | list[float] | None:
    return text if text == "paper" else parsers.numbers(name, text)


LOCAL_DIFF: dict[str, Any] = {
    "polygons": Option(
        str, "A site for each polygon, or for each value of --sites in them.", SITES
    ),
    "pool": Option(float, "A site for each square of this side, in metres.", SITES),
    "neighbours": Option(int, "The number of imagined neighbours around each site.", MODEL),
    "prior": Option(
        str,
        "wide, paper, or values and bounds as alpha=0.1,range=500:9000.",
        MODEL,
        parsers.prior_from,
    ),
    "average": Option(
        str, "Average over the posterior, or over the prior (the paper's fast mode).", MODEL
    ),
    "standard_errors": Option(bool, "Add standard errors, from resampling loci.", MODEL),
}
_STATIONARITY = Takes(
    "LocalDiff.test_stationarity",
    without="resolution",
    replicates=OPTIONS["replicates"]._replace(panel=_TEST),
    seed=OPTIONS["seed"]._replace(panel=_TEST),
    migration=Option(
        str, "4Nm: paper, a number, or LOW,HIGH. Fitted by default.", _TEST, _migration
    ),
    habitat=Option(str, "Polygons where the species lives.", _TEST),
    spacing=Option(float, "The distance between simulated demes, in metres.", _TEST),
    null_loci=Option(int, "Unlinked loci to simulate; estimated by default.", _TEST),
    level=Option(float, "The significance level of zones.", _TEST),
)


@dataclass(frozen=True)
class StationarityOptions:
    """Whether and how to test."""

    options: Annotated[Typed, _STATIONARITY]
    test: Annotated[
        bool, option("Test the map against simulated uniform landscapes.", "--test", panel=_TEST)
    ] = False
    test_output: Annotated[
        list[Path] | None,
        option(
            "Run the test and write it: .csv the statistics, .gpkg also the zones, .tif or a "
            "figure the map, .txt the ms commands.",
            panel=_TEST,
        ),
    ] = None

    def run(self, diff: "ggv.LocalDiff") -> "ggv.StationarityTest | None":
        """The test, if it was asked for."""
        if self.test or self.test_output:
            return diff.test_stationarity(**self.options)
        if self.options.keys() - {"replicates", "seed"}:
            raise InputError("Options of the test were given without `test=True`. Add it.")
        return None


@dataclass(frozen=True)
class Figures:
    """Figures besides that of the surface."""

    figure: Annotated[
        list[str] | None,
        option(f"NAME=FILE, for any of {', '.join(_FIGURES)}. ", panel="Output"),
    ] = None

    def paths(self) -> list[tuple[str, Path]]:
        """Each figure's name and file."""
        from geogenvar.writers.figures import SUFFIXES

        pairs = [text.partition("=")[::2] for text in self.figure or ()]
        for name, file in pairs:
            if check_choice("figure", name, _FIGURES) and Path(file).suffix.lower() not in SUFFIXES:
                raise InputError(f"`figure=` needs a .png, .pdf or .svg file, as {name}=map.png.")
        return [(name, Path(file)) for name, file in pairs]


class _Drawing(NamedTuple):
    """A figure that is written as results are."""

    draw: Callable[[Any], Any]
    inputs: tuple[Path, ...]

    def to_file(self, path: Path, *, overwrite: bool) -> None:
        from geogenvar.writers import figures

        figures.save(self.draw, path, overwrite=overwrite, inputs=self.inputs)


@dataclass(frozen=True)
class Delivery:
    """The map and the test that follow a LocalDiff, and where they go."""

    output: Output
    extra: Figures
    grid: Annotated[Typed, Takes("LocalDiff.surface")]
    testing: StationarityOptions

    def run(self, analyse: Callable[[], "ggv.LocalDiff"]) -> None:
        """Send the sites to tables, the surface to rasters and figures, and all to a GeoPackage."""
        from geogenvar.analysis.results import provenance_of

        output, extra, testing = self.output, self.extra, self.testing
        pictures, targets = extra.paths(), output.output or ["-"]
        output.check(*(testing.test_output or ()), *(path for _, path in pictures))
        tables = [path for path in targets if Path(path).suffix.lower() in ("", ".csv", ".gpkg")]
        maps = [Path(path) for path in targets if Path(path).suffix.lower() not in ("", ".csv")]
        diff, bands = analyse(), {"semivariance": "semivariance", "standard_error": "local_diff_se"}
        if "standard_error" in dict(pictures) and not diff.options["standard_errors"]:
            raise InputError("A figure of the standard error needs `standard_errors=True`. Add it.")
        mapped = maps or bands.keys() & dict(pictures)
        surface = diff.surface(**self.grid) if mapped else None
        files: list[tuple[Any, Path]] = [(surface, path) for path in maps]
        draw: Callable[[Any], Any]
        for name, path in pictures:
            if surface is not None and name in bands:
                draw = partial(surface.plot, band=bands[name])
            else:
                draw = diff.plot if name == "sites" else getattr(diff, f"plot_{name}")
            files.append((_Drawing(draw, provenance_of(diff).sources), path))
        if (test := testing.run(diff)) is not None:
            say(f"{test.summary()} Seed: {test.seed}.")
            packages = [path for path in maps if path.suffix.lower() == ".gpkg"]
            files += [
                (test, path) for path in dict.fromkeys([*packages, *(testing.test_output or ())])
            ]
        Output(tables, output.overwrite).deliver(diff, *files)
