"""The command line. It translates arguments and presents results, and computes nothing.

Modules here import numerical libraries only inside functions, so that ``--help`` is instant.
"""

import gc
import io
import os
import pkgutil
import sys
from importlib import import_module

import typer

from geogenvar.cli import commands
from geogenvar.cli.app import app
from geogenvar.cli.terminal import INTERRUPTED, for_a_program
from geogenvar.cli.worker.server import serve


def build() -> typer.Typer:
    """The application, with every command of `geogenvar.cli.commands`."""
    for module in pkgutil.iter_modules(commands.__path__):
        import_module(f"{commands.__name__}.{module.name}")
    return app


def main() -> None:
    """Run the command line."""
    # Importing, compiling and drawing make many objects and little garbage.
    gc.set_threshold(200_000, 20)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows gives a file or a pipe the system's code page, which lacks most letters.
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        if for_a_program() and sys.argv[1:] == ["worker"]:
            serve()
        build()(prog_name="geogenvar")
    except SystemExit as end:
        if end.code == INTERRUPTED:  # All is tidied up, and Python would wait for running tasks.
            sys.stderr.flush()
            os._exit(INTERRUPTED)
        raise
