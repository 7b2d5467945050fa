"""Declare commands, with groups of options that several of them share."""

import copy
import dataclasses
import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, NamedTuple, get_args, get_origin

import typer
from typer.models import OptionInfo

import geogenvar as ggv
from geogenvar.base.version import __version__
from geogenvar.cli.library import Takes, Typed
from geogenvar.cli.options import Machine, Output
from geogenvar.cli.source import Source
from geogenvar.cli.terminal import RememberedCommand, running

app = typer.Typer(
    help="Landscape genetics from genotyped points. Start with `geogenvar analyze`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)


class Declared(NamedTuple):
    """A command as it was declared, from which the QGIS plugin's dialogs are made too."""

    panel: str
    help: str
    parameters: list[inspect.Parameter]


COMMANDS: dict[str, Declared] = {}


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"geogenvar {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Hold the options that come before a command."""


def command(name: str, panel: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Register a function as a command, listed under `panel` in the help.

    A parameter whose type is a dataclass stands for that class's fields, and one annotated with
    `Takes` for the options of a library function. Parts that name one option share it. Every
    command also gets the `Machine` options, progress bars, and errors without a traceback.
    """

    def register(function: Callable[..., None]) -> Callable[..., None]:
        distinct: dict[str, inspect.Parameter] = {}
        for parameter in (*_parameters(function), *_parameters(Machine)):
            distinct.setdefault(parameter.name, parameter.replace(kind=parameter.KEYWORD_ONLY))

        def invoke(**values: Any) -> None:
            with running(**dataclasses.asdict(_call(Machine, values))):
                _call(function, values)

        COMMANDS[name] = Declared(panel, inspect.getdoc(function) or "", list(distinct.values()))
        parameters = list(map(_saying_if_repeated, distinct.values()))
        invoke.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        invoke.__annotations__ = {p.name: p.annotation for p in parameters}
        app.command(
            name, cls=RememberedCommand, help=inspect.getdoc(function), rich_help_panel=panel
        )(invoke)
        return function

    return register


def analysis(name: str, panel: str, takes: Takes, help: str) -> None:
    """Register a command that reads samples, calls one function, and delivers its result."""

    def run(source: Source, options: Annotated[Typed, takes], output: Output) -> None:
        output.check()
        samples = source.read()
        output.deliver(getattr(ggv, takes.function)(samples, **options.of(samples)))

    run.__doc__ = help
    command(name, panel)(run)


def _takes(parameter: inspect.Parameter) -> Takes | None:
    return next((part for part in get_args(parameter.annotation) if isinstance(part, Takes)), None)


def _parameters(function: Any) -> Iterator[inspect.Parameter]:
    for parameter in inspect.signature(function).parameters.values():
        if dataclasses.is_dataclass(parameter.annotation):
            yield from _parameters(parameter.annotation)
        elif takes := _takes(parameter):
            yield from takes.parameters()
        else:
            yield parameter


def _call(function: Any, values: Mapping[str, Any]) -> Any:
    arguments = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if dataclasses.is_dataclass(parameter.annotation):
            arguments[name] = _call(parameter.annotation, values)
        else:
            takes = _takes(parameter)
            arguments[name] = takes.given(values) if takes else values[name]
    return function(**arguments)


def _saying_if_repeated(parameter: inspect.Parameter) -> inspect.Parameter:
    kind, info = get_args(parameter.annotation)
    if isinstance(info, OptionInfo) and any(get_origin(k) is list for k in (kind, *get_args(kind))):
        info = copy.copy(info)
        info.help = f"{info.help} May be repeated."
    return parameter.replace(annotation=Annotated[kind, info])
