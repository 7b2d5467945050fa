"""Commands that fit models to variograms."""

from typing import Annotated

from geogenvar.base.errors import InputError, check_choice
from geogenvar.cli import parsers
from geogenvar.cli.app import analysis, command
from geogenvar.cli.commands.variography import PANEL, CurveOptions
from geogenvar.cli.library import Takes, Typed
from geogenvar.cli.options import Output, option
from geogenvar.cli.shared_options import CLONES, MODEL, TESTS, Option
from geogenvar.cli.source import Source

_CURVE = Takes("variogram", without="pair_weights permutations quantiles alpha by_locus seed")
_FIT = Takes(
    "Variogram.fit",
    model=Option(
        str,
        "exponential, spherical, gaussian, hole_effect, linear, or a sum, as exponential+linear.",
        MODEL,
    ),
    nugget=Option(
        str,
        "Fix the nugget at a number, or at the `first` class's value.",
        MODEL,
        parsers.number_or_word,
    ),
    max_distance=Option(
        float, "Fit only the classes up to this distance.", MODEL, name="fit_distance"
    ),
    midpoints=Option(bool, "Place classes at their midpoints, as ggene does.", MODEL),
    small_classes=Option(bool, "Also fit classes of a handful of pairs.", MODEL),
)
_DRAWS = Takes(
    "VariogramFit.bootstrap", replicates=Option(int, "Random draws for --interval.", TESTS)
)


@command("variogram-fit", PANEL)
def variogram_fit(
    source: Source,
    options: Annotated[Typed, _CURVE],
    curves: CurveOptions,
    model: Annotated[Typed, _FIT],
    draws: Annotated[Typed, _DRAWS],
    output: Output,
    interval: Annotated[
        str | None,
        option("bootstrap (over loci), or permutation (Manly's, for the range).", panel=TESTS),
    ] = None,
    density: Annotated[
        float | None, option("Effective individuals per square metre: ggene's sigma.", panel=MODEL)
    ] = None,
) -> None:
    """Fit a model to a variogram: its nugget, sill and range."""
    from geogenvar.inference.resampling import checked_draws

    output.check()
    if density is not None and (interval is not None or curves.several):
        raise InputError(
            "`density=` is for one fit. Leave out `interval=`, `directions=` and `by=`."
        )
    if interval is not None:
        check_choice("interval", interval, ("bootstrap", "permutation"))
        checked_draws("replicates", draws["replicates"], draws["level"])
        if curves.several:
            raise InputError("`interval=` is for one curve. Leave out `directions=` and `by=`.")
    fit = curves.compute(source, options).fit(**model)
    if interval == "bootstrap":
        output.deliver(fit.bootstrap(**draws))
    elif interval == "permutation":
        count, level, seed = (draws[name] for name in ("replicates", "level", "seed"))
        output.deliver(fit.range_interval(permutations=count, level=level, seed=seed))
    else:
        output.deliver(fit if density is None else fit.dispersal(density))


def _directions(name: str, text: str) -> list[float]:
    return parsers.numbers(name, text or None) or []


analysis(
    "compare-measures",
    PANEL,
    Takes(
        "compare_measures",
        clones=Option(bool, "Find the genets from the genotypes, which is the default.", CLONES),
        directions=Option(str, "For genotypic diversity; may be empty.", parse=_directions),
        model=Option(str, "As for variogram-fit.", MODEL),
        nugget=Option(str, "first fixes it at the first class's value.", MODEL),
    ),
    "Fit each measure with and without clone weights, as in Table 2 of Wagner et al. (2005).",
)
analysis(
    "anisotropy",
    PANEL,
    Takes(
        "anisotropy",
        directions=Option(
            str, "The directions that get a model of their own.", parse=parsers.numbers
        ),
        model=Option(str, "exponential, spherical, gaussian or hole_effect.", MODEL),
    ),
    "Test whether structure depends on direction, and find its axis.",
)
