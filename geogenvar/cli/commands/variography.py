"""Commands for variograms."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import geogenvar as ggv
from geogenvar.base.errors import InputError
from geogenvar.cli import parsers
from geogenvar.cli.app import analysis, command
from geogenvar.cli.library import Takes, Typed
from geogenvar.cli.options import Output, option
from geogenvar.cli.shared_options import CLONES, TESTS, Option
from geogenvar.cli.source import Source

PANEL = "Variograms"

_VARIOGRAM = Takes(
    "variogram",
    pair_weights=Option(
        Path, "A CSV matrix with your own weight for each pair.", CLONES, parsers.matrix_file
    ),
)


@dataclass(frozen=True)
class CurveOptions:
    """Which curves are computed: one, one for each direction, or one for each group."""

    directions: Annotated[str | None, option("Several directions, as 0,45,90,135.")] = None
    by: Annotated[
        str | None,
        option("A curve for each value of this column: the polygons', if any are given."),
    ] = None
    polygons: Annotated[str | None, option("A layer whose polygons are the groups of --by.")] = None

    @property
    def several(self) -> bool:
        """Whether there is more than one curve."""
        return self.directions is not None or self.by is not None

    def compute(self, source: Source, options: Typed) -> Any:
        """The variogram or variograms."""
        if self.polygons is not None and self.by is None:
            raise InputError("`polygons=` needs `by=`, the attribute that names each polygon.")
        if self.several and "pair_weights" in options:
            raise InputError("`pair_weights=` is for one curve. Leave out `directions=` and `by=`.")
        angles = parsers.numbers("directions", self.directions)
        if angles and (options.keys() & {"direction", "distances"} or self.by is not None):
            raise InputError(
                "`directions=` goes with none of `direction=`, `distances=` and `by=`."
            )
        samples = source.read()
        keywords = options.of(samples)
        if angles:
            return ggv.directional_variograms(samples, directions=angles, **keywords)
        if self.by is None:
            return ggv.variogram(samples, **keywords)
        return ggv.group_variograms(samples, by=self.by, polygons=self.polygons, **keywords)


@command("variogram", PANEL)
def variogram(
    source: Source,
    options: Annotated[Typed, _VARIOGRAM],
    curves: CurveOptions,
    interval: Annotated[Typed, Takes("Variogram.bootstrap", "level seed")],
    output: Output,
    raw: Annotated[
        bool, option("Add the unweighted curve's columns.", "--raw", panel=CLONES)
    ] = False,
    simulations: Annotated[
        bool, option("Add a column for each permutation.", "--simulations", panel=TESTS)
    ] = False,
    bootstrap: Annotated[
        int, option("Replicates for an interval over loci, in place of a test.", panel=TESTS)
    ] = 0,
) -> None:
    """Genetic diversity by distance between individuals."""
    output.check()
    if bootstrap:
        from geogenvar.inference.resampling import checked_draws

        checked_draws("bootstrap", bootstrap, interval["level"])
    if bootstrap and (curves.several or options["permutations"] or options["by_locus"] or raw):
        raise InputError(
            "`bootstrap=` is for one plain curve. Leave out `directions=`, `by=`, `permutations=`, "
            "`raw=True` and `by_locus=True`."
        )
    result = curves.compute(source, options)
    if raw:
        from geogenvar.variography.grouped import with_raw

        result = with_raw(result)
    if simulations:
        from geogenvar.variography.grouped import with_simulations

        result = with_simulations(result)
    if bootstrap:
        result = result.bootstrap(replicates=bootstrap, **interval)
    output.deliver(result)


analysis(
    "variogram-map",
    PANEL,
    Takes(
        "variogram_map",
        max_distance=Option(float, "The farthest cell centre, in metres."),
        width=Option(float, "The side of a cell, in metres."),
        min_pairs=Option(int, "Cells with fewer pairs get no value."),
    ),
    "Genetic diversity by distance and direction, as a raster.",
)
analysis(
    "clones",
    PANEL,
    Takes(
        "find_clones", mismatches=Option(int, "The loci at which samples of a genet may differ.")
    ),
    "Find and count multilocus genotypes.",
)
