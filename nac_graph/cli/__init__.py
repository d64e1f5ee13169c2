"""The `nac-graph` command. Nothing numerical is imported until there is work to do."""

import sys
import warnings
from collections.abc import Sequence

import click

from nac_graph.cli import console
from nac_graph.cli.commands import command_line
from nac_graph.errors import InputError
from nac_graph.inputs.wording import one_line
from nac_graph.runtime.memory import is_out_of_memory

__all__ = ["main"]

_NO_MEMORY = (
    "There is not enough memory. For an .h5ad file or a zarr store, --backed reads it in chunks. "
    "Otherwise try a smaller K, fewer jobs or a part of the data."
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code. Every failure is one line on standard error."""
    try:
        with console.stopping_on_interrupt(), warnings.catch_warnings():
            warnings.showwarning = console.show_warning
            return command_line.main(arguments, "nac-graph", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        console.tell(error.format_message())
        return error.exit_code
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "nac-graph"
        return _fail(f"{error.format_message()} See '{command} --help'.", error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        console.tell(console.INTERRUPTED)
        return console.INTERRUPTED_CODE
    except Exception as error:
        if is_out_of_memory(error):
            return _fail(_NO_MEMORY)
        if isinstance(error, InputError | OSError):
            return _fail(str(error))
        if sys.flags.dev_mode:
            raise
        return _fail(
            f"Unexpected {type(error).__name__}: {error}. This is a bug in nac-graph or a plugin. "
            "For a traceback, run it again as 'python -X dev -m nac_graph'."
        )


def _fail(message: str, code: int = 1) -> int:
    console.tell(f"Error: {one_line(message)}")
    return code
