"""A pickle of release 0.1.0 finds each public class and function under the private module that it names."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import hlmb

FORMER = {
    "Log": "_files.log",
    "LogFormat": "_files.format",
    "NCG": "_ncg",
    "Table": "_table",
    "Tracker": "_tracker",
    "Xoshiro256": "_xoshiro",
    "from_db": "_decibels",
    "get_include": "_include",
    "k_best": "_k_best",
    "marginals": "_marginals",
    "read_log": "_files.log",
    "show_config": "_build_info",
    "stream_log": "_files.log",
    "to_db": "_decibels",
}


def reference(name):
    return pickle.GLOBAL + f"hlmb.{FORMER[name]}\n{name}\n".encode() + pickle.STOP


@pytest.mark.parametrize("name", FORMER)
def test_a_former_name_leads_to_the_public_object(name):
    assert pickle.loads(reference(name)) is getattr(hlmb, name)


@pytest.mark.parametrize("name", ["Tracker", "LogFormat"])
def test_a_pickle_may_be_what_first_imports_the_package(name):
    script = (
        f"import pickle; found = pickle.loads({reference(name)}); import hlmb; print(found is hlmb.{name})"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(hlmb.__file__).parents[1])}
    assert subprocess.check_output([sys.executable, "-c", script], env=environment, text=True) == "True\n"
