from pathlib import Path


def get_include() -> str:
    """Return the folder of the core's headers and sources: the include path, and CMake's `hlmb_DIR`."""
    package = Path(__file__).resolve().parent
    installed = package / "include"
    # An editable install runs from the checkout.
    return str(installed if installed.is_dir() else package.parent / "csrc")
