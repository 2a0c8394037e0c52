"""What was built, and what runs."""

import platform
from importlib import metadata

import numpy as np

from hlmb import _core


def version() -> str:
    try:
        return metadata.version("hlmb")
    except metadata.PackageNotFoundError:
        return "unknown"


def show_config() -> dict[str, str]:
    """Print and return the version, the compiler and the instruction set in use.

    The widest instruction set that the CPU has is chosen at import. The environment variable HLMB_SIMD
    overrides the choice.
    """
    config = {
        "hlmb": version(),
        "instruction set": _core.active_isa,
        "available": ", ".join(_core.available_isas),
        "compiler": _core.compiler,
        "python": platform.python_version(),
        "numpy": np.__version__,
    }
    for name, value in config.items():
        print(f"{name}: {value}")
    return config
