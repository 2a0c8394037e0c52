"""Which compilers setup.py and CMake refuse, and which flags each architecture gets. `.ci/cross` runs these.

The compilers are real, but nothing of the core is compiled: given -###, Clang only prints its commands.
"""

import json
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections import defaultdict
from pathlib import Path

import pytest
from support.paths import ROOT

ziglang = pytest.importorskip("ziglang")
pytest.importorskip("pybind11")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="cross-compiles from Linux")

CLANG = [f"{ziglang.__path__[0]}/zig", "clang"]
MINGW = "x86_64-w64-mingw32-g++"
needs_mingw = pytest.mark.skipif(not shutil.which(MINGW), reason=f"needs {MINGW}")

# For each instruction set: the architectures that compile it, and the widest vectors that each may use.
ARM = {"baseline": {"arm64": None}}
X86 = {"baseline": {"x86_64": None}, "avx2": {"x86_64": "+avx2"}, "avx512": {"x86_64": "+avx512f"}}
UNIVERSAL = {isa: slices | {"arm64": None} for isa, slices in X86.items()}
MACS = [(["arm64"], ARM), (["x86_64"], X86), (["arm64", "x86_64"], UNIVERSAL)]

# Cython is left out, and setuptools is told that it runs on the system that the first argument names.
SETUP = """
import runpy, sys, sysconfig, types, urllib.request
import _osx_support, numpy
_osx_support._SYSTEM_VERSION = "14.0"
sys.modules["Cython.Build"] = types.SimpleNamespace(cythonize=lambda *_, **__: [])
sysconfig.get_config_vars()
sys.platform = sys.argv.pop(1)
runpy.run_path("setup.py")
"""


def run(*command, cwd, **variables):
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    environment = {"PATH": path, "HOME": str(cwd)} | variables
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)


def script(path, body):
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return str(path)


def setup(folder, *arguments, system="linux", **variables):
    """Run setup.py's `build_clib` on the build files and one kernel."""
    for name in ("setup.py", "csrc/flags.json", "csrc/hlmb/simd/vector_math.lanes.cpp"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    command = [sys.executable, "-c", SETUP, system, "build_clib", *arguments]
    return run(*command, cwd=folder, AR="true", RANLIB="true", HLMB_BUILD_JOBS="1", **variables)


def cmake(folder, *options, **variables):
    return run("cmake", "-G", "Ninja", ROOT, *options, cwd=folder, **variables)


def explaining_clang(folder, target):
    """A Clang that preprocesses, but for anything else writes what it would do to commands.txt."""
    clang = shlex.join([*CLANG, f"--target={target}"])
    body = (
        f'case "$*" in *" -E "*) exec {clang} "$@";; esac\nexec {clang} "-###" "$@" 2>>{folder}/commands.txt'
    )
    return script(folder / "clang", body)


def kernels(commands):
    found = defaultdict(dict)
    for line in commands.splitlines():
        if '"-cc1"' in line and ".lanes.cpp" in line:
            words = shlex.split(line)
            (isa,) = (word.removeprefix("HLMB_ISA=") for word in words if word.startswith("HLMB_ISA="))
            architecture = words[words.index("-triple") + 1].partition("-")[0].replace("aarch64", "arm64")
            found[isa][architecture] = next((each for each in ("+avx512f", "+avx2") if each in words), None)
    # Clang for ARM drops or refuses an x86 flag, and says so.
    assert "unsupported option" not in commands
    assert "unused during compilation: '-m" not in commands
    return found


@pytest.mark.parametrize(("slices", "expected"), MACS)
def test_setup_follows_archflags(slices, expected, tmp_path):
    clang = explaining_clang(tmp_path, "x86_64-apple-macos11")
    flags = {
        "ARCHFLAGS": " ".join(f"-arch {each}" for each in slices),
        "CXXFLAGS": "-arch arm64 -arch x86_64",
    }
    result = setup(tmp_path, system="darwin", CXX=clang, **flags)
    assert result.returncode == 0, result.stderr
    assert kernels((tmp_path / "commands.txt").read_text()) == expected


@pytest.mark.parametrize(("target", "expected"), [("aarch64-linux-gnu", ARM), ("x86_64-windows-gnu", X86)])
def test_setup_follows_the_compiler_and_not_this_machine(target, expected, tmp_path):
    result = setup(tmp_path, CXX=explaining_clang(tmp_path, target), ARCHFLAGS="-arch arm64 -arch x86_64")
    assert result.returncode == 0, result.stderr
    assert kernels((tmp_path / "commands.txt").read_text()) == expected


@pytest.mark.parametrize(("slices", "expected"), MACS)
def test_cmake_follows_osx_architectures(slices, expected, tmp_path):
    # Without Apple's libraries nothing links, so CMake is told what it would learn by linking.
    options = ["CMAKE_CXX_COMPILER_WORKS=1", "CMAKE_CXX_ABI_COMPILED=1", "CMAKE_HAVE_LIBC_PTHREAD=1"]
    options += ["CMAKE_SYSTEM_NAME=Darwin", f"CMAKE_OSX_ARCHITECTURES={';'.join(slices)}"]
    options += ["CMAKE_EXPORT_COMPILE_COMMANDS=ON"]
    clang = script(tmp_path / "clang", f'exec {shlex.join(CLANG)} --target=x86_64-apple-macos11 "$@"')
    result = cmake(tmp_path, *(f"-D{option}" for option in options), CXX=clang)
    assert result.returncode == 0, result.stderr
    commands = [
        run(*shlex.split(entry["command"]), "-###", cwd=tmp_path).stderr
        for entry in json.loads((tmp_path / "compile_commands.json").read_text())
        if Path(entry["file"]).name == "vector_math.lanes.cpp"
    ]
    assert kernels("".join(commands)) == expected


def assert_refused(result, *phrases):
    assert result.returncode != 0
    assert "Traceback" not in result.stderr
    for phrase in phrases:
        assert phrase in " ".join(result.stderr.split())


@needs_mingw
def test_gcc_for_windows_is_refused(tmp_path):
    assert_refused(setup(tmp_path, CXX=MINGW), "align the stack", "Clang")
    assert_refused(cmake(tmp_path, "-DCMAKE_SYSTEM_NAME=Windows", CXX=MINGW), "align the stack", "clang++")
    by_hand = [MINGW, "-E", f"-I{ROOT}/csrc", ROOT / "csrc/hlmb/simd/isa.cpp"]
    assert_refused(run(*by_hand, cwd=tmp_path), "compile hlmb with Clang")
    assert not list(tmp_path.rglob("*.lanes.o"))


def test_msvc_is_refused(tmp_path):
    """clang-cl stands for it, since it takes the same options and defines the same macros."""
    cl = script(tmp_path / "clang-cl", f'exec {shlex.join(CLANG)} --driver-mode=cl "$@"')
    assert_refused(setup(tmp_path, CXX=cl), "MSVC", "Clang")
    assert_refused(setup(tmp_path, "--compiler=msvc"), "MSVC", "Clang")
    options = ["-DCMAKE_SYSTEM_NAME=Windows", "-DCMAKE_CXX_COMPILER_WORKS=1"]
    assert_refused(cmake(tmp_path, *options, CXX=cl), "MSVC", "clang++")


def test_a_missing_compiler_is_named(tmp_path):
    assert_refused(setup(tmp_path, CXX="no-such-c++"), "no-such-c++", "GCC or Clang")
