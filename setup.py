"""Builds the C++ core as static libraries and links the pybind11 and Cython extensions to them."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from collections import defaultdict
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pybind11
from Cython.Build import cythonize
from pybind11.setup_helpers import ParallelCompile
from setuptools import Extension, setup
from setuptools.command.build_clib import build_clib
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

# isort: split
# setuptools supplies these once it is imported.
from distutils.ccompiler import new_compiler
from distutils.sysconfig import customize_compiler
from distutils.util import split_quoted

# csrc/hlmbConfig.cmake reads the same file.
CORE_FLAGS = json.loads(Path("csrc/flags.json").read_text())
FLAGS = [f"-std=c++{CORE_FLAGS['cxx_standard']}", CORE_FLAGS["optimisation"], "-g0", "-fvisibility=hidden"]
FLAGS += [*CORE_FLAGS["all_sources"].split(), "-Wall", "-Wextra"]
FLAGS += ["-fno-wrapv"]  # Python's own flags have -fwrapv, which slows the Kalman kernels by a fifth

# Python for Windows names no compiler, so there pip fetches the Clang inside zig unless the user names one.
ZIG = "ziglang~=0.17.1"
USES_ZIG = sysconfig.get_platform() == "win-amd64" and not (os.environ.get("CXX") or os.environ.get("CC"))
WHAT_TO_USE = (
    "Use GCC or Clang, and on Windows a Clang that targets MinGW. On Windows x86-64, leave CC and CXX unset "
    f"and name no --compiler: the build then uses the Clang in the package {ZIG}, which pip fetches."
)
if os.name == "nt":
    # There Python has no flags of its own, and its older headers define MS_WIN64 for MSVC alone.
    FLAGS += ["-DNDEBUG", *(["-DMS_WIN64="] if sys.maxsize > 2**32 else [])]
# The Python of python.org builds for systems so old that they cannot allocate aligned objects.
if sys.platform == "darwin" and str(sysconfig.get_config_var("MACOSX_DEPLOYMENT_TARGET")).startswith("10."):
    os.environ.setdefault("MACOSX_DEPLOYMENT_TARGET", "11.0")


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


def kernel_library(isa: str, isa_flags: list[str]) -> tuple[str, dict[str, object]]:
    flags = [*FLAGS, *isa_flags, *CORE_FLAGS["kernels"].split(), f"-DHLMB_ISA={isa}"]
    return library(f"hlmb_{isa}", KERNELS, flags)


def units(sources: list[str]) -> list[str]:
    """Return a file for each top-level folder that includes its sources. Headers take most of the time."""
    texts: dict[str, str] = defaultdict(str)
    for source in sources:
        included = source.removeprefix("csrc/")
        texts[included.removeprefix("hlmb/").partition("/")[0]] += f'#include "{included}"\n'
    return [generate(f"{folder}.cpp", text) for folder, text in texts.items()]


def use_zig() -> None:
    if (package := find_spec("ziglang")) is None:
        sys.exit(f"hlmb needs a compiler. Without build isolation, first run: pip install {ZIG}")
    zig = Path(package.origin).with_name("zig.exe").as_posix()
    # Without a target, zig compiles for this very CPU. It compiles its C++ library at the level of the link.
    os.environ["CXX"] = f'"{zig}" c++ -target x86_64-windows-gnu -O3'
    os.environ["AR"] = f'"{zig}" ar'


def target_architectures(kind: str | None) -> set[str]:
    """Return what the compiler builds for, which need not be this machine. Stop if it cannot build hlmb."""
    try:
        compiler = new_compiler(compiler=kind)
        customize_compiler(compiler)
        command = compiler.compiler_so_cxx
        # On macOS, setuptools puts ARCHFLAGS in place of the -arch options with which Python was built.
        overriding = os.environ.get("ARCHFLAGS") if sys.platform == "darwin" else None
        if slices := re.findall(r"-arch\s+(\S+)", overriding or " ".join(command)):
            return set(slices)
        macros = subprocess.check_output([*command, "-dM", "-E", generate("empty.cpp", "")]).split()
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"The C++ compiler is missing or, like MSVC, refuses GCC's flags: {error}\n{WHAT_TO_USE}")
    if b"__GNUC__" not in macros:
        sys.exit(f"{command[0]} is MSVC or imitates it, and so cannot build hlmb.\n{WHAT_TO_USE}")
    if b"__clang__" not in macros and {b"_WIN32", b"__CYGWIN__"} & set(macros):
        sys.exit(f"{command[0]} is GCC for Windows, which does not align the stack for AVX.\n{WHAT_TO_USE}")
    return {"x86_64" if b"__x86_64__" in macros else "other"}


def wide_kernel_libraries(architectures: set[str]) -> list[tuple[str, dict[str, object]]]:
    if "x86_64" not in architectures:
        return []
    # A universal build compiles every file for ARM too, where nothing calls these kernels.
    only_x86 = ["-Xarch_x86_64"] if len(architectures) > 1 else []
    return [
        kernel_library(isa, [word for flag in flags.split() for word in (*only_x86, flag)])
        for isa, flags in CORE_FLAGS["x86_64_instruction_sets"].items()
    ]


class BuildLibraries(build_clib):
    """Checks the compiler, and adds the kernels for its target."""

    def run(self) -> None:
        if "msvc" in (self.compiler, self.get_finalized_command("build_ext").compiler):
            sys.exit(f"MSVC lacks the vector extensions that hlmb's kernels use.\n{WHAT_TO_USE}")
        if USES_ZIG:
            use_zig()
        if os.name == "nt" and (named := os.environ.get("CXX") or os.environ.get("CC")):
            # Every source is C++, but setuptools would also run gcc.
            os.environ["CC"] = os.environ["CXX"] = named
        self.libraries = [*self.libraries, *wide_kernel_libraries(target_architectures(self.compiler))]
        super().run()

    def build_libraries(self, libraries: list[tuple[str, dict[str, object]]]) -> None:
        if os.name == "nt":  # There, setuptools does not read AR.
            self.compiler.archiver = [*split_quoted(os.environ.get("AR", "ar")), "-cr"]
        root = self.build_temp
        for name, recipe in libraries:
            # The kernel libraries compile the same sources, so each has its own object folder.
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
        libraries=[library("hlmb", units(CORE), FLAGS), kernel_library("baseline", [])],
        ext_modules=[bindings, *cythonize([glue], build_dir="build/cython", force=True)],
        cmdclass={"build_clib": BuildLibraries, "build_ext": BuildExtensions, "build_py": BuildPackage},
        setup_requires=[ZIG] if USES_ZIG else [],
        options={"build": {"compiler": "mingw32"}} if os.name == "nt" else {},
    )
