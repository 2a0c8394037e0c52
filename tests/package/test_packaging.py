"""What the package promises about itself. `.ci/dist` builds and installs it."""

import ast
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import hlmb
from hlmb import _core

PACKAGE = Path(hlmb.__file__).parent


def python(*arguments, cwd=None, **variables):
    environment = os.environ | {"PYTHONPATH": str(PACKAGE.parent)} | variables
    command = [sys.executable, *arguments]
    result = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_import_loads_no_library_but_numpy():
    script = "import sys; before = set(sys.modules); import hlmb; print(*set(sys.modules) - before)"
    loaded = {name.partition(".")[0] for name in python("-c", script).split()}
    libraries = {name for name in loaded - sys.stdlib_module_names if "cython" not in name}
    assert libraries == {"hlmb", "numpy"}


def test_stubs_match_the_extensions(tmp_path):
    files = [*PACKAGE.glob("*.so"), *PACKAGE.glob("*.pyd")]
    extensions = sorted({file.name.partition(".")[0] for file in files})
    assert "_core" in extensions
    assert extensions == sorted(stub.stem for stub in PACKAGE.glob("*.pyi"))

    # mypy sees only the stubs and what they import, which spares it SciPy and the extras.
    stubs = tmp_path / "stubs/hlmb"
    (stubs / "_support").mkdir(parents=True)
    (stubs / "__init__.pyi").touch()
    for file in [*PACKAGE.glob("*.pyi"), PACKAGE / "_support/__init__.py", PACKAGE / "_support/types.py"]:
        shutil.copy(file, stubs / file.relative_to(PACKAGE))
    (tmp_path / "cython").write_text(r".*\.__(test|reduce_cython|setstate_cython)__")
    stubtest = ["-m", "mypy.stubtest", "--concise", "--allowlist", "cython"]
    python(*stubtest, *(f"hlmb.{name}" for name in extensions), cwd=tmp_path, MYPYPATH="stubs")


def test_stubs_count_the_arguments_that_pybind11_takes():
    """stubtest cannot, since pybind11 gives its signatures only in docstrings."""

    def counts(body, owner):
        for node in body:
            if isinstance(node, ast.ClassDef) and not node.decorator_list:
                yield from counts(node.body, getattr(owner, node.name))
            elif isinstance(node, ast.FunctionDef) and not node.decorator_list:
                taken = re.findall(r"\w: ", getattr(owner, node.name).__doc__.splitlines()[0])
                yield node.name, len(node.args.posonlyargs + node.args.args), len(taken)

    functions = list(counts(ast.parse((PACKAGE / "_core.pyi").read_text()).body, _core))
    assert len(functions) > 20
    assert [name for name, stated, taken in functions if stated != taken] == []


def test_get_include_holds_the_headers_the_sources_and_the_cmake_target():
    include = Path(hlmb.get_include())
    for name in ["hlmb/capi.h", "hlmb/filter/tracker.hpp", "hlmb/filter/tracker.cpp", "hlmbConfig.cmake"]:
        assert (include / name).is_file()


def test_the_core_includes_no_python_header():
    sources = list(Path(hlmb.get_include(), "hlmb").rglob("*.*"))
    assert len(sources) > 50
    for source in sources:
        includes = [line for line in source.read_text("utf-8").splitlines() if line.startswith("#include")]
        assert not [
            line
            for line in includes
            if re.search(r"pybind|python|numpy", line.lower()) or "bindings/" in line
        ], source
