"""Builds the C++ core as static libraries and links the pybind11 and Cython extensions to them."""

import platform
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from pybind11.setup_helpers import ParallelCompile, Pybind11Extension
from setuptools import Extension, setup
from setuptools.command.build_clib import build_clib
from setuptools.command.build_ext import build_ext

FLAGS = ["-std=c++20", "-O3", "-g0", "-fvisibility=hidden", "-fno-math-errno", "-Wall", "-Wextra"]
INSTRUCTION_SETS: dict[str, list[str]] = {"baseline": []}
if platform.machine().lower() in ("x86_64", "amd64"):
    INSTRUCTION_SETS["avx2"] = ["-mavx2", "-mfma"]
    INSTRUCTION_SETS["avx512"] = ["-mavx512f", "-mavx512dq", "-mavx512vl", "-mfma"]


def files(pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in Path().glob(pattern))


HEADERS = files("csrc/**/*.hpp")
KERNELS = files("csrc/hlmb/**/*.lanes.cpp")
CORE = [source for source in files("csrc/hlmb/**/*.cpp") if source not in KERNELS]


def library(name: str, sources: list[str], flags: list[str]) -> tuple[str, dict[str, object]]:
    return name, {"sources": sources, "include_dirs": ["csrc"], "cflags": flags, "obj_deps": {"": HEADERS}}


class BuildLibraries(build_clib):
    """Gives each library its own object folder, since they compile the same sources."""

    def build_libraries(self, libraries: list[tuple[str, dict[str, object]]]) -> None:
        root = self.build_temp
        for name, recipe in libraries:
            self.build_temp = f"{root}/{name}"
            super().build_libraries([(name, recipe)])
        self.build_temp = root


class BuildExtensions(build_ext):
    def run(self) -> None:
        self.run_command("build_clib")
        super().run()


# The bindings only convert, and optimising them further would double the time of a build.
shared = {"extra_compile_args": [*FLAGS, "-O1"], "depends": HEADERS + KERNELS + CORE}
bindings = Pybind11Extension("hlmb._core", files("csrc/bindings/*.cpp"), include_dirs=["csrc"], **shared)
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
        # The core comes first: it calls the kernels, and the linker keeps the first copy of an inline function.
        libraries=[library("hlmb", CORE, FLAGS)]
        + [
            library(f"hlmb_{name}", KERNELS, [*FLAGS, *flags, "-ffp-contract=fast", f"-DHLMB_ISA={name}"])
            for name, flags in INSTRUCTION_SETS.items()
        ],
        ext_modules=[bindings, *cythonize([glue], build_dir="build/cython")],
        cmdclass={"build_clib": BuildLibraries, "build_ext": BuildExtensions},
    )
