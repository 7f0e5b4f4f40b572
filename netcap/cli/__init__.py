"""The command line. Commands import the rest of netcap only when they run, so that --help is quick."""

import atexit
import gc
import io
import sys
from collections.abc import Sequence
from typing import NoReturn

import typer

from netcap.cli import analyse, calc, paths, simulate, studies, timetable
from netcap.cli.memory import reuse_memory
from netcap.cli.screen import LINES, show_problems
from netcap.cli.terminal import say
from netcap.errors import InputError, Problem
from netcap.processes import allow_forking

_INTERRUPTED = 130

app = typer.Typer(
    help="Find where a railway is full, why, and what to build first.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
analyse.register(app)
studies.register(app)
simulate.register(app)
timetable.register(app)
paths.register(app)
app.add_typer(calc.app, name="calc")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and exit: with 2 on bad input. With no `arguments`, the process is netcap's own."""
    reuse_memory()
    if arguments is None:
        allow_forking()
        # Python would spend half a second on looking for cycles among all that it is about to give up.
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="netcap")
    except InputError as error:
        _fail(error.problems)
    except MemoryError:
        _fail(["there is not enough memory. Analyse a part of the network, or use a larger machine."])
    except OSError as error:
        _fail([Problem(f"{error.strerror or error}.", str(error.filename or ""))])
    except SystemExit as end:
        if end.code == _INTERRUPTED:
            say("Interrupted. No folder is left half written.", error=True)
        raise


def _fail(problems: Sequence[Problem | str]) -> NoReturn:
    show_problems(problems, LINES, '"netcap check --verbose" lists all of a study\'s.')
    sys.exit(2)
