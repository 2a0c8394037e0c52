"""Includes run one way in the core, and the stages know the plug-ins only by their interfaces."""

import graphlib
import re
from pathlib import Path

import hlmb

CORE = Path(hlmb.get_include(), "hlmb")
ARCHITECTURE = Path(__file__).parents[2] / "docs/development/architecture.md"
TEXTS = {path.relative_to(CORE).as_posix(): path.read_text("utf-8") for path in CORE.glob("*/**/*.*pp")}
GRAPH = {name: re.findall(r'^#include "hlmb/(.*)"', text, re.MULTILINE) for name, text in TEXTS.items()}


def folder_of(name):
    return name.partition("/")[0]


def test_a_folder_includes_only_those_above_it_in_the_manual():
    layout = ARCHITECTURE.read_text("utf-8").partition("## Layout")[2].partition("\n## ")[0]
    order = re.findall(r"^\| `(\w+)` \|", layout, re.MULTILINE)
    assert set(order) == set(map(folder_of, TEXTS))
    rank = {name: order.index(folder_of(name)) for name in TEXTS}
    assert [(one, other) for one in GRAPH for other in GRAPH[one] if rank[other] > rank[one]] == []


def test_no_headers_include_one_another_in_a_circle():
    assert set(graphlib.TopologicalSorter(GRAPH).static_order()) == set(TEXTS)


def test_no_stage_sees_a_particular_model():
    subclass = re.compile(r"^class \w+ (final )?: public ", re.MULTILINE)
    models = {name for name, text in TEXTS.items() if subclass.search(text)}
    assert {folder_of(name) for name in models} == {"motion", "measurement", "amplitude", "clutter"}
    assert [
        one for one in GRAPH for other in GRAPH[one] if other in models and folder_of(one) != folder_of(other)
    ] == []
    stages = [text for name, text in TEXTS.items() if name.startswith("filter/stages/")]
    assert len(stages) > 10
    assert not re.search(r"Kind::|\.kind\b|dynamic_cast", "".join(stages))
