"""Builds the C++ core as static libraries and links the pybind11 and Cython extensions to them."""

import json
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

# csrc/hlmbConfig.cmake reads the same file.
CORE_FLAGS = json.loads(Path("csrc/flags.json").read_text())
FLAGS = [f"-std=c++{CORE_FLAGS['cxx_standard']}", CORE_FLAGS["optimisation"], "-g0", "-fvisibility=hidden"]
FLAGS += [*CORE_FLAGS["all_sources"].split(), "-Wall", "-Wextra"]
FLAGS += ["-fno-wrapv"]  # Python's own flags have -fwrapv, which slows the Kalman kernels by a fifth
INSTRUCTION_SETS = {"baseline": ""}
if platform.machine().lower() in ("x86_64", "amd64"):
    INSTRUCTION_SETS |= CORE_FLAGS["x86_64_instruction_sets"]


def files(pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in Path().glob(pattern))


def generate(name: str, text: str) -> str:
    """Write a file under build/units and return its path. An unchanged file keeps its time."""
    path = Path("build/units", name)
    if not path.exists() or path.read_text() != text:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return path.as_posix()


HEADERS = files("csrc/**/*.hpp") + files("csrc/**/*.h")
KERNELS = files("csrc/hlmb/**/*.lanes.cpp")
CORE = [source for source in files("csrc/hlmb/**/*.cpp") if source not in KERNELS]
BINDINGS = files("csrc/bindings/**/*.cpp")
# Moving or deleting a file makes no source newer, so everything also depends on the list of their names.
DEPENDS = ["csrc/flags.json", generate("files.txt", "\n".join(HEADERS + KERNELS + CORE)), *HEADERS, *CORE]


def library(name: str, sources: list[str], flags: list[str]) -> tuple[str, dict[str, object]]:
    return name, {"sources": sources, "include_dirs": ["csrc"], "cflags": flags, "obj_deps": {"": DEPENDS}}


def kernel_library(isa: str) -> tuple[str, dict[str, object]]:
    flags = [*FLAGS, *INSTRUCTION_SETS[isa].split(), *CORE_FLAGS["kernels"].split(), f"-DHLMB_ISA={isa}"]
    return library(f"hlmb_{isa}", KERNELS, flags)


def units(sources: list[str]) -> list[str]:
    """Return a file for each top-level folder that includes its sources. Headers take most of the time."""
    texts: dict[str, str] = defaultdict(str)
    for source in sources:
        included = source.removeprefix("csrc/")
        texts[included.removeprefix("hlmb/").partition("/")[0]] += f'#include "{included}"\n'
    return [generate(f"{folder}.cpp", text) for folder, text in texts.items()]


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
shared = {"extra_compile_args": [*FLAGS, "-O1"], "depends": DEPENDS + KERNELS}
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
        libraries=[library("hlmb", units(CORE), FLAGS), *map(kernel_library, INSTRUCTION_SETS)],
        ext_modules=[bindings, *cythonize([glue], build_dir="build/cython", force=True)],
        cmdclass={"build_clib": BuildLibraries, "build_ext": BuildExtensions, "build_py": BuildPackage},
        # The kernels use the vector extensions of GCC and Clang, which MSVC lacks.
        options={"build": {"compiler": "mingw32"}} if os.name == "nt" else {},
    )
