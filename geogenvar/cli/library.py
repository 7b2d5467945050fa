"""Give a command the options of a library function, and pass on those that the user typed."""

import inspect
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

import geogenvar as ggv
from geogenvar.base.aliases import ALIASES
from geogenvar.base.errors import InputError
from geogenvar.cli.shared_options import CLONES_IF_ASKED, COMPANIONS, OPTIONS, Option
from geogenvar.cli.signatures import keywords_of
from geogenvar.cli.terminal import was_typed

if TYPE_CHECKING:
    from geogenvar.samples.samples import Samples


class Typed(dict[str, Any]):
    """The options that the user typed, as the library takes them. Others read as their default."""

    function = ""

    def __missing__(self, name: str) -> Any:
        return keywords_of(self.function)[name].default

    def of(self, samples: "Samples") -> dict[str, Any]:
        """The keywords for an analysis of these samples."""
        keywords = dict(self)
        if "mismatches" in keywords and "clones" in keywords_of(self.function):
            keywords["clones"] = ggv.find_clones(samples, mismatches=keywords.pop("mismatches"))
        return keywords


class Takes:
    """In ``Annotated[Typed, Takes("pca")]``: the command has every option of that function.

    `only` and `without` list options between spaces. Each of `own` declares an option that
    `OPTIONS` lacks, or that means something else here.
    """

    def __init__(self, function: str, /, only: str = "", without: str = "", **own: Option) -> None:
        self.function, self.aliases = function, ALIASES.get(function, {})
        self.options: dict[str, Option] = {}
        self.defaults: dict[str, object] = {}
        for name, keyword in keywords_of(function).items():
            today, default = self.aliases.get(name, name), keyword.default
            if today in without.split() or (only and today not in only.split()):
                continue
            option = own.get(today) or OPTIONS[today]
            if keyword.annotation == "ClonesIfAsked" and name not in own:
                option, default = CLONES_IF_ASKED, False
            if name != today and option.name:  # The old name never was a flag.
                continue
            self.options[name], self.defaults[name] = option, default
            for other, companion in COMPANIONS.get(name, {}).items():
                if other not in without.split():
                    self.options[other] = companion
                    self.defaults[other] = False if companion.type is bool else None

    def parameters(self) -> Iterator[inspect.Parameter]:
        """The options as Typer takes them."""
        for name, option in self.options.items():
            default, flag = self.defaults[name], (option.name or name).replace("_", "-")
            if option.type is str and isinstance(default, tuple | int):
                default = ",".join(map(str, default if isinstance(default, tuple) else [default]))
            negative = option.type is bool and (default is not False or name == "clones")
            info = typer.Option(
                f"--{flag}/--no-{flag}" if negative else f"--{flag}",
                help=option.help,
                rich_help_panel=option.panel,
                hidden=name in self.aliases,
            )
            kind = option.type | None if default is None else option.type
            yield inspect.Parameter(
                option.name or name,
                inspect.Parameter.KEYWORD_ONLY,
                default=default,
                annotation=Annotated[kind, info],
            )

    def given(self, values: Mapping[str, Any]) -> Typed:
        """Parse what was typed. The library fills in the rest, so the defaults cannot differ."""
        given = Typed()
        given.function = self.function
        for name, option in self.options.items():
            if was_typed(typed := option.name or name):
                parse = option.parse
                given[name] = values[typed] if parse is None else parse(typed, values[typed])
        if given.pop("no_sites", False):
            if "sites" in given:
                raise InputError("`sites=` and `sites=False` contradict each other. Leave one out.")
            given["sites"] = False
        if "clones" in self.options:
            _settle_clones(given)
        return given


def _settle_clones(given: Typed) -> None:
    if "genets" in given and "mismatches" in given:
        raise InputError("`genets=` already says who is a clone. Leave out `mismatches=`.")
    for name in given.keys() & {"genets", "mismatches"}:
        if given.get("clones") is False:
            raise InputError(f"`{name}=` and `clones=False` contradict each other. Leave one out.")
    if "genets" in given:
        given["clones"] = given.pop("genets")
