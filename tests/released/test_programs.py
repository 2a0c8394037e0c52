"""Programs written against a release's C++, C and Cython interfaces still build, and get the right results.

Each runs in a process of its own, since a broken binary interface would crash it.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import hlmb

from . import RELEASES

PROGRAMS = Path(__file__).parent / "programs"
ENVIRONMENT = os.environ | {
    # The extra `test` puts CMake and Ninja beside the interpreter.
    "PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"],
    # Cython looks for capi.pxd on sys.path, which an editable install may not extend.
    "PYTHONPATH": str(Path(hlmb.__file__).parents[1]),
    "CFLAGS": "-O0",
}
SETUP = """
import sys
from setuptools import Extension, setup
extension = Extension("program", [sys.argv[1]], include_dirs=[sys.argv[2]])
setup(ext_modules=[extension], script_args=["build_ext", "--inplace"])
"""


def run(folder, *command):
    result = subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.fixture(scope="module")
def cmake_build(tmp_path_factory):
    """A build folder in which the core is compiled, with as little optimisation as its kernels allow."""
    folder = tmp_path_factory.mktemp("cmake")
    options = [f"-Dhlmb_DIR={hlmb.get_include()}", "-DCMAKE_UNITY_BUILD=ON"]
    options.append("-DHLMB_KERNEL_OPTIMISATION=-O1;-DHLMB_QUICK_BUILD")
    run(folder, "cmake", "-G", "Ninja", *options, PROGRAMS / "cpp")
    run(folder, "cmake", "--build", ".", "--target", "hlmb", "--parallel", str(os.cpu_count()))
    return folder


@pytest.mark.parametrize("name", sorted(source.stem for source in PROGRAMS.glob("cpp/*.cpp")))
def test_cpp(name, cmake_build):
    run(cmake_build, "cmake", "--build", ".", "--target", f"uses_{name}")
    run(cmake_build, cmake_build / f"uses_{name}")


@pytest.mark.parametrize(
    ("source", "include"),
    [
        pytest.param("program.pyx", hlmb.get_include(), id="cython"),
        pytest.param("program.c", hlmb.get_include(), id="c"),
        # Built with an old header, it is the extension that a user built under that release.
        *(pytest.param("program.c", release / "include", id=f"c-{release.name}") for release in RELEASES),
    ],
)
def test_extension(source, include, tmp_path):
    for name in (source, "drive.py"):
        shutil.copy(PROGRAMS / "extensions" / name, tmp_path)
    run(tmp_path, sys.executable, "-c", SETUP, source, include)
    run(tmp_path, sys.executable, "drive.py")
