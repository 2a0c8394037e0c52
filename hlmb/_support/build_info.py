"""What was built, where its headers are, and what runs."""

import platform
from importlib import metadata
from pathlib import Path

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


def get_include() -> str:
    """Return the folder of the core's headers and sources: the include path, and CMake's `hlmb_DIR`."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "include"
    # An editable install runs from the checkout.
    return str(installed if installed.is_dir() else package.parent / "csrc")
