"""The `hlmb` command. A subcommand is a module with `add_arguments(parser)` and `run(arguments) -> int`."""

import argparse
import functools
import io
import os
import sys
import warnings
from collections.abc import Sequence

from hlmb._support.build_info import version
from hlmb.cli import _bench, _init, _score, _simulate, _track
from hlmb.paper import _command as _paper

__all__ = ["main"]

_COMMANDS = {
    "init": (_init, "write a configuration with settings fitted to a log"),
    "track": (_track, "turn a detection log into tracks"),
    "simulate": (_simulate, "write a sample log and its truth"),
    "score": (_score, "compare tracks with the truth"),
    "paper": (_paper, "repeat the paper's study, with its tables and figures"),
    "bench": (_bench, "time the kernels and the tracker on this machine"),
}
_REFUSED, _MISUSED, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # On Windows, a pipe's code page lacks symbols such as δ.
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = _parser()
    arguments = parser.parse_args(argv)
    if arguments.command is None:
        parser.print_help(sys.stderr)
        return _MISUSED
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            # A fit reads the log before the tracking does, and both would give the reader's warnings.
            say_once = functools.cache(functools.partial(_say, "warning"))
            warnings.showwarning = lambda message, *_, **__: say_once(str(message))
            code: int = _COMMANDS[arguments.command][0].run(arguments)
            return code
    except BrokenPipeError:
        # Python flushes standard output again as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except KeyboardInterrupt:
        _say("stopped", "interrupted.")
        return _INTERRUPTED
    except (ValueError, TypeError, OSError, ImportError, MemoryError) as error:
        if arguments.traceback:
            raise
        _say("error", _describe(error))
        return _REFUSED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="hlmb",
        description="Multi-target tracking from radar and sonar detections, with echo amplitude.",
        epilog="With a log of your own, start with: hlmb track LOG",
    )
    parser.add_argument("--version", action="version", version=f"hlmb {version()}")
    parser.add_argument(
        "--traceback", action="store_true", help="show where an error arose, for a bug report"
    )
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, (module, summary) in _COMMANDS.items():
        module.add_arguments(commands.add_parser(name, help=summary, description=f"{summary.capitalize()}."))
    return parser


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}."
    return "there is not enough memory." if isinstance(error, MemoryError) else str(error)


def _say(kind: str, message: object) -> None:
    print(f"hlmb: {kind}: {message}", file=sys.stderr)
