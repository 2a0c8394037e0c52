"""`hlmb paper`: repeat the paper's Monte Carlo study, print its tables and draw its figures."""

import argparse
import importlib.util
import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path

from hlmb._support import checks


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--runs", type=int, default=100, help="Monte Carlo runs (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=0, help="seed of the whole study (default: %(default)s)")
    parser.add_argument(
        "--output",
        type=Path,
        default=Path("figures"),
        metavar="FOLDER",
        help="where the PNG figures go (default: %(default)s)",
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers, not on local threads"
    )


def run(arguments: argparse.Namespace) -> int:
    runs = checks.integer("--runs", arguments.runs, at_least=1, at_most=10**6)
    seed = checks.integer("--seed", arguments.seed, at_least=0, at_most=2**64 - 1)
    can_draw = importlib.util.find_spec("matplotlib") is not None

    # Imported here, so that the other commands and --help do not wait for SciPy and matplotlib.
    from hlmb.paper import _study, _tables

    with _executor(arguments.scheduler) as executor:
        if can_draw:  # a folder that cannot be made should fail before the study, not after it
            arguments.output.mkdir(parents=True, exist_ok=True)
        results = _study.run_study(runs=runs, seed=seed, executor=executor, progress=sys.stderr.isatty())
    print(_tables.report(results, runs=runs, seed=seed), end="\n\n", flush=True)

    if can_draw:
        from hlmb.paper import _figures

        paths = _figures.draw(results, seed=seed, folder=arguments.output)
        print(f"Drew {len(paths)} figures in {arguments.output}")
    else:
        print("The figures need matplotlib: pip install 'hlmb[plot]'")
    return 0


@contextmanager
def _executor(scheduler: str | None) -> Iterator[Executor | None]:
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask: pip install 'hlmb[dask]'") from None
    with Client(scheduler, set_as_default=False) as client:
        yield client.get_executor()
