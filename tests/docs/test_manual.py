"""The manual is true: its examples run, its links lead somewhere, and its reference is whole and exact."""

import dataclasses
import importlib
import inspect
import pkgutil
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

import hlmb
from hlmb.cli import main

ROOT = Path(__file__).resolve().parents[2]
# Every page, by its path from the root. Two folders may each hold a page of one name.
PAGES = {
    page.relative_to(ROOT).as_posix(): page
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}
TUTORIAL, API = "docs/guide/tutorial.md", "docs/reference/api.md"
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
EXTRAS = ("distributed", "matplotlib", "pyarrow", "stonesoup")
MODULES = [module.name for module in pkgutil.iter_modules(hlmb.__path__) if not module.name.startswith("_")]


def text(name):
    return PAGES[name].read_text(encoding="utf-8")


def prose(name):
    return FENCE.sub("", text(name))


def test_no_markdown_page_is_missed():
    if not ((ROOT / ".git").exists() and shutil.which("git")):
        pytest.skip("only a checkout can list its files")
    command = ["git", "ls-files", "-z", ":(icase)*.md", ":(icase)*.markdown"]
    tracked = set(subprocess.check_output(command, cwd=ROOT, encoding="utf-8").split("\0")) - {""}
    assert {TUTORIAL, API} <= tracked <= set(PAGES)


def run_commands(block, capsys):
    for line in block.splitlines():
        program, *arguments = shlex.split(line, comments=True)
        assert (program, main(arguments)) == ("hlmb", 0)
        assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize("name", [name for name in PAGES if "```python" in text(name)])
def test_examples_run(name, tmp_path, monkeypatch, capsys, request):
    blocks = list(FENCE.finditer(text(name)))
    code = "".join(block[2] for block in blocks if block[1] == "python")
    for extra in EXTRAS:
        if extra in code.replace("hlmb.plot", "matplotlib"):
            pytest.importorskip(extra)
    if "origin=" in code:
        pytest.importorskip("pyproj")
    if "hlmb.plot" in code or "pyplot" in code:
        pyplot = importlib.import_module("matplotlib.pyplot")
        pyplot.switch_backend("agg")
        request.addfinalizer(lambda: pyplot.close("all"))
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for block in blocks:
        if block[1] == "python":
            padding = "\n" * block.string.count("\n", 0, block.start(2))  # so that a failure names its line
            exec(compile(padding + block[2], PAGES[name], "exec"), namespace)
        elif block[1] == "sh" and name == TUTORIAL:
            run_commands(block[2], capsys)


def test_the_tutorial_leads_from_a_log_to_good_tracks(tmp_path, monkeypatch, capsys):
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    for language, block in FENCE.findall(text(TUTORIAL)):
        if language == "sh":
            run_commands(block, capsys)
    assert Path("tracks.png").read_bytes().startswith(b"\x89PNG")
    assert main(["score", "tracks.csv", "sample_truth.csv"]) == 0
    # The paper's Gamma filter scores 21.78 m on this scene.
    assert float(re.search(r"Labelled OSPA +([\d.]+)", capsys.readouterr().out)[1]) < 21.78


def anchors(name):
    headings = re.findall(r"^#+ (.*)", re.sub(r"\]\(.*?\)", "", prose(name)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(name):
    """Each link within the project, as its target's path from the root and its anchor."""
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", re.sub(r"`.*?`", "", prose(name))):
        target = (PAGES[name].parent / path).resolve() if path else PAGES[name]
        yield target.relative_to(ROOT).as_posix(), anchor


@pytest.mark.parametrize("name", PAGES)
def test_links_resolve(name):
    for target, anchor in links(name):
        assert (ROOT / target).exists(), target
        assert not anchor or anchor in anchors(target), f"{target}#{anchor}"


def test_the_readme_lists_every_page():
    assert {target for target, _ in links("README.md")} >= set(PAGES) - {"README.md"}


def test_the_map_of_the_package_lists_every_folder():
    sources = [*ROOT.glob("hlmb/*/*.py"), *ROOT.glob("tests/*/*.py")]
    folders = {source.parent.relative_to(ROOT).as_posix() for source in sources}
    assert "tests/docs" in folders
    assert folders <= {target for target, _ in links("docs/development/package.md")}


def public_names(module_name):
    """Everything in a module's `__all__`, and what its classes define themselves, by its name under hlmb."""
    module = importlib.import_module(f"hlmb.{module_name}".rstrip("."))
    for name in getattr(module, "__all__", ()):
        value, path = getattr(module, name), f"{module_name}.{name}".lstrip(".")
        if not inspect.ismodule(value):
            yield path, value
        if inspect.isclass(value):
            arguments = inspect.signature(value).parameters
            own = (member for member in vars(value) if member[0] != "_" and member not in arguments)
            yield from ((f"{path}.{member}", getattr(value, member)) for member in own)


def parameters(function):
    """Positional parameters in order, and keyword-only ones in any, each with its default."""
    found = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    fields = dataclasses.fields(function) if dataclasses.is_dataclass(function) else ()
    made = {f.name: f.default_factory() for f in fields if f.default_factory is not dataclasses.MISSING}
    return (
        [(each.name, each.default) for each in found if each.kind != each.KEYWORD_ONLY],
        {each.name: made.get(each.name, each.default) for each in found if each.kind == each.KEYWORD_ONLY},
    )


@pytest.mark.parametrize("module", ["", *MODULES])
def test_the_reference_is_whole_and_exact(module):
    if module in EXTRAS:
        pytest.importorskip(module)
    rows = re.findall(r"^\| `([\w.]+)(?:\((.*?)\))?` \| (.*) \|$", text(API), re.MULTILINE)
    owner = {name: name.split(".")[0] if name.split(".")[0] in MODULES else "" for name, *_ in rows}
    listed = {name: rest for name, *rest in rows if owner[name] == module}
    public = dict(public_names(module))
    assert set(listed) == set(public)
    for name, (arguments, purpose) in listed.items():
        value = public[name]
        if purpose.startswith("Holds"):
            assert re.findall(r"`(\w+)`", purpose) == [field.name for field in dataclasses.fields(value)]
        elif callable(value):
            assert parameters(eval(f"lambda {arguments}: 0", dict(vars(hlmb)))) == parameters(value), name
