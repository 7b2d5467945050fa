"""Messages, warnings, errors and progress bars, all on standard error.

When GEOGENVAR_RUN is set, as the QGIS plugin sets it, each is a line of JSON instead, with a `kind`
(message, warning, error or progress) and a `text`. Progress also has `done` and `total`.
The panel's worker also gives the kind answer, with a `value`.
"""

import json
import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any

import typer
from typer.core import TyperCommand

from geogenvar.base.errors import GeogenvarError, GeogenvarWarning, InputError
from geogenvar.base.runtime import compile_listeners, resources
from geogenvar.qgis_plugin.wording import LABELS_VARIABLE, in_dialog_terms
from geogenvar.writers import inputs
from geogenvar.writers.atomic import RUN_VARIABLE

INTERRUPTED = 130
# The library takes several at once, and a flag gives one.
_FLAGS = {"rasters": "raster", "variables": "variable"}


@dataclass
class _State:
    quiet: bool = False
    warnings: list[str] = field(default_factory=list)
    arguments: list[str] = field(default_factory=list)
    flags: dict[str, set[str]] = field(default_factory=dict)  # Of each command.
    typed: set[str] = field(default_factory=set)


_state = _State()


class RememberedCommand(TyperCommand):
    """A command that keeps its arguments as they were typed, for `arguments_given`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _state.arguments = [ctx.info_name, *args]
        commands = getattr(ctx.parent and ctx.parent.command, "commands", {})
        _state.flags = {
            name: {flag for p in command.params for flag in p.opts + p.secondary_opts}
            for name, command in commands.items()
        }
        rest = super().parse_args(ctx, args)
        sources = {name: ctx.get_parameter_source(name) for name in ctx.params}
        _state.typed = {name for name, source in sources.items() if source.name == "COMMANDLINE"}
        return rest


def was_typed(option: str) -> bool:
    """Whether the user gave this option of the running command."""
    return option in _state.typed


def arguments_given() -> list[str]:
    """The name of the running command, and its arguments."""
    return list(_state.arguments or sys.argv[1:])


def as_flags(message: str) -> str:
    """Rewrite the library's `name=value` as --name value, with its command if that is another.

    Under the QGIS plugin, each flag then becomes the label of its field.
    """

    def flag(match: re.Match[str]) -> str:
        name = ("--no-" if match[2] == "False" else "--") + _FLAGS.get(match[1], match[1])
        name = name.replace("_", "-")
        value = "" if match[2] in ("", "True", "False") else f" {match[2]}"
        return f"{name}{value}{_home_of(name)}"

    message = re.sub(r"`(\w+)=([^`]*)`", flag, message)
    labels = os.environ.get(LABELS_VARIABLE)
    return in_dialog_terms(message, json.loads(labels)) if labels else message


def _home_of(flag: str) -> str:
    """Where to find a flag that the running command lacks."""
    running = _state.flags.get(_state.arguments[0]) if _state.arguments else None
    if running is None or flag in running:
        return ""
    homes = sorted((name for name, flags in _state.flags.items() if flag in flags), key=len)
    if not homes:
        return " (in Python only)"
    # The main analyses have most options, so they are named if they have this one.
    main = [name for name in ("variogram", "local-diff", "kinship-slope") if name in homes]
    return f" (an option of the {(main or homes)[0]} command)"


def say(message: str) -> None:
    """Tell the user something, unless they asked for quiet."""
    if not _state.quiet:
        _show("message", as_flags(message))


def answer(value: object) -> None:
    """Give the program that asked a question its answer."""
    _show("answer", "", value=value)


def warnings_so_far() -> list[str]:
    """The warnings that the running command has shown."""
    return list(_state.warnings)


@contextmanager
def running(
    *, threads: int | None, memory: str | None, scheduler: str | None, quiet: bool
) -> Iterator[None]:
    """Run a command: set its resources, show its warnings once, and turn errors into messages."""
    _state.quiet, _state.warnings = quiet, []
    compile_listeners[:] = [lambda: say("Compiling for this machine. Later runs start faster.")]
    try:
        with ExitStack() as stack:
            stack.enter_context(_showing_warnings())
            stack.enter_context(inputs.recording())
            stack.enter_context(_interrupted_by_termination())
            client = scheduler and stack.enter_context(_connect(scheduler))
            progress = None
            if for_a_program():
                progress = _progress_lines
            elif not quiet and sys.stderr.isatty():
                progress = stack.enter_context(_progress_bars())
            stack.enter_context(
                resources(client=client or None, progress=progress, threads=threads, memory=memory)
            )
            yield
    except BrokenPipeError:
        raise
    except (GeogenvarError, OSError, MemoryError) as error:
        message = str(error) or "The machine ran out of memory. Lower `memory=` or `threads=`."
        _show("error", as_flags(message))
        raise typer.Exit(1) from error
    except KeyboardInterrupt as error:
        _show("message", "Stopped.")
        raise typer.Exit(INTERRUPTED) from error
    finally:
        compile_listeners.clear()


def for_a_program() -> bool:
    """Whether a program, such as the QGIS plugin, reads the messages."""
    return bool(os.environ.get(RUN_VARIABLE))


def _show(kind: str, text: str, **more: object) -> None:
    if for_a_program():
        text = json.dumps({"kind": kind, "text": text, **more})
    elif kind != "message":
        text = f"{kind.capitalize()}: {text}"
    print(f"{text}\n", end="", file=sys.stderr, flush=True)  # One write, whatever the thread.


def _progress_lines(label: str, done: int, total: int) -> None:
    """Report the start, and each whole percent."""
    if total and 100 * done // total != 100 * (done - 1) // total:
        _show("progress", label, done=int(done), total=int(total))


@contextmanager
def _showing_warnings() -> Iterator[None]:
    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        text = as_flags(str(message))
        if text not in _state.warnings:
            _state.warnings.append(text)
            _show("warning", text)

    with warnings.catch_warnings():
        warnings.simplefilter("always", GeogenvarWarning)
        warnings.showwarning = show
        yield


@contextmanager
def _interrupted_by_termination() -> Iterator[None]:
    """Treat a request to terminate as Ctrl-C, so that scratch files are cleared away."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("`scheduler=` needs Dask. Install geogenvar's dask extra.") from error
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}. Check `scheduler=`.") from error


@contextmanager
def _progress_bars() -> Iterator[Any]:
    from rich.console import Console
    from rich.progress import Progress

    bars: dict[str, Any] = {}
    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as display:

        def update(label: str, done: int, total: int) -> None:
            if label not in bars:
                bars[label] = display.add_task(label)
            display.update(bars[label], completed=done, total=total)
            if done >= total:
                display.remove_task(bars.pop(label))

        yield update
