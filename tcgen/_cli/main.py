"""The entry point: it finds the commands, and turns refusals and Ctrl-C into exit statuses."""

import errno
import gc
import importlib
import os
import pkgutil
import sys
from typing import TYPE_CHECKING, NoReturn

from tcgen._base import plugins, progress
from tcgen._base.errors import TcgenError
from tcgen._base.version import VERSION

from . import commands, interrupts, streams
from .console import Console, say

if TYPE_CHECKING:
    from typer import Typer

_ORDER = ("solve", "optimize", "simulate", "generate", "validate", "sweep", "show", "check", "fit")


def main() -> NoReturn:
    """Run the command line of this process."""
    streams.prepare()
    interrupts.watch()
    # Importing numba makes a million objects that never become garbage.
    gc.set_threshold(200_000, 20, 100)
    try:
        status = run(sys.argv[1:])
        sys.stdout.flush()
    except KeyboardInterrupt:
        status = interrupts.STATUS
    except OSError as error:
        if error.errno != errno.ENOSPC:
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 2
        say(f"tcgen: cannot write the output: {error.strerror}. Make room, or send it elsewhere.")
    if status == interrupts.STATUS:
        say("interrupted")
    gc.freeze()
    sys.exit(status)


def application(arguments: list[str]) -> "Typer":
    """Return the commands; if the arguments begin with the name of one, only that is loaded."""
    import typer

    app = typer.Typer(
        add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )

    def print_version(wanted: bool) -> None:
        if wanted:
            print(f"tcgen {VERSION}")
            raise typer.Exit

    def root(
        version: bool = typer.Option(False, "--version", callback=print_version, help="Print the version."),
    ) -> None:
        """Compile queueing networks to transition classes; solve, simulate and cross-check them."""

    app.callback()(root)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    names.sort(key=lambda name: (*_ORDER, name).index(name))
    for name in arguments[:1] if arguments and arguments[0] in names else names:
        app.command(name)(importlib.import_module(f"{commands.__name__}.{name}").command)
    return app


def run(arguments: list[str]) -> int:
    """Run a command, and return its exit status."""
    app = application(arguments)
    try:
        with Console() as console, progress.reported_to(console):
            app(arguments, prog_name="tcgen")
    except SystemExit as stop:
        return int(stop.code or 0)
    except TcgenError as error:
        say(f"{error}" if error.place else f"tcgen: {error}")
        return 2
    except MemoryError:
        say("tcgen: out of memory. Make the model smaller, or use `tcgen simulate`, which stores no states.")
        return 2
    except Exception as error:
        if (fault := plugins.fault_of(error)) is None:
            raise
        say(f"{fault}")
        return 2
    return 0
