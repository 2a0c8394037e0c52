"""Builds the C++ core as static libraries and links the pybind11 and Cython extensions to them."""

import os
import platform
import shutil
from collections import defaultdict
from pathlib import Path

import numpy as np
import pybind11
from Cython.Build import cythonize
from pybind11.setup_helpers import ParallelCompile
from setuptools import Extension, setup
from setuptools.command.build_clib import build_clib
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

# csrc/hlmbConfig.cmake builds the same core with the same flags.
FLAGS = ["-std=c++20", "-O3", "-g0", "-fvisibility=hidden", "-fno-math-errno", "-Wall", "-Wextra"]
FLAGS += ["-fno-wrapv"]  # Python's own flags have -fwrapv, which slows the Kalman kernels by a fifth
INSTRUCTION_SETS: dict[str, list[str]] = {"baseline": []}
if platform.machine().lower() in ("x86_64", "amd64"):
    INSTRUCTION_SETS["avx2"] = ["-mavx2", "-mfma"]
    INSTRUCTION_SETS["avx512"] = ["-mavx512f", "-mavx512dq", "-mavx512vl", "-mfma"]


def files(pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in Path().glob(pattern))


HEADERS = files("csrc/**/*.hpp") + files("csrc/**/*.h")
KERNELS = files("csrc/hlmb/**/*.lanes.cpp")
CORE = [source for source in files("csrc/hlmb/**/*.cpp") if source not in KERNELS]
BINDINGS = files("csrc/bindings/*.cpp")


def library(name: str, sources: list[str], flags: list[str]) -> tuple[str, dict[str, object]]:
    depends = {"": HEADERS + CORE}
    return name, {"sources": sources, "include_dirs": ["csrc"], "cflags": flags, "obj_deps": depends}


def units(sources: list[str]) -> list[str]:
    """Return a file for each folder that includes its sources. Headers take most of the compiler's time."""
    texts: dict[Path, str] = defaultdict(str)
    for source in map(Path, sources):
        unit = Path("build/units", f"{source.parent.name}.cpp")
        texts[unit] += f'#include "{source.relative_to("csrc").as_posix()}"\n'
    for unit, text in texts.items():
        if not unit.exists() or unit.read_text() != text:
            unit.parent.mkdir(parents=True, exist_ok=True)
            unit.write_text(text)
    return [unit.as_posix() for unit in texts]


class BuildLibraries(build_clib):
    """Gives each library its own object folder, since they compile the same sources."""

    def build_libraries(self, libraries: list[tuple[str, dict[str, object]]]) -> None:
        root = self.build_temp
        for name, recipe in libraries:
            self.build_temp = f"{root}/{name}"
            # The archiver would keep the objects of sources that have gone.
            Path(self.compiler.library_filename(name, output_dir=self.build_clib)).unlink(missing_ok=True)
            super().build_libraries([(name, recipe)])
        self.build_temp = root


class BuildExtensions(build_ext):
    def run(self) -> None:
        self.run_command("build_clib")
        super().run()


class BuildPackage(build_py):
    """Puts the core's headers and sources where `hlmb.get_include()` points."""

    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            include = Path(self.build_lib, "hlmb", "include")
            shutil.rmtree(include, ignore_errors=True)
            shutil.copytree("csrc", include, ignore=shutil.ignore_patterns("bindings"))


# The bindings only convert, and optimising them further would double the time of a build.
shared = {"extra_compile_args": [*FLAGS, "-O1"], "depends": HEADERS + KERNELS + CORE}
bindings = Extension(
    "hlmb._core",
    units(BINDINGS),
    language="c++",
    include_dirs=["csrc", pybind11.get_include()],
    **shared | {"depends": shared["depends"] + BINDINGS},
)
glue = Extension(
    "*",
    ["hlmb/*.pyx"],
    language="c++",
    include_dirs=["csrc", np.get_include()],
    define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")],
    **shared,
)

with ParallelCompile("HLMB_BUILD_JOBS"):
    setup(
        # The core is first: it calls the kernels, and the linker keeps an inline function's first copy.
        libraries=[library("hlmb", units(CORE), FLAGS)]
        + [
            library(f"hlmb_{name}", KERNELS, [*FLAGS, *flags, "-ffp-contract=fast", f"-DHLMB_ISA={name}"])
            for name, flags in INSTRUCTION_SETS.items()
        ],
        ext_modules=[bindings, *cythonize([glue], build_dir="build/cython", force=True)],
        cmdclass={"build_clib": BuildLibraries, "build_ext": BuildExtensions, "build_py": BuildPackage},
        # The kernels use the vector extensions of GCC and Clang, which MSVC lacks.
        options={"build": {"compiler": "mingw32"}} if os.name == "nt" else {},
    )
