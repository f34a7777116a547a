"""A program written against a release keeps working. cpp/tests/solve/released.cpp is the twin."""

import inspect
import re
from pathlib import Path

import pytest

import surface
import wellposed as wp

NAMES = dict(surface.python_names())


def released(file):
    """The lines of every release's list."""
    texts = [path.read_text() for path in surface.FOLDER.glob(f"*/{file}")]
    assert texts
    return sorted({line for text in texts for line in text.splitlines()})


def positional(signature):
    return [p.name for p in signature.parameters.values() if p.kind <= p.POSITIONAL_OR_KEYWORD]


@pytest.mark.parametrize("line", released("python.txt"), ids=lambda line: line.split("(")[0])
def test_python_name(line):
    name, bracket, arguments = line.partition("(")
    assert name in NAMES
    if not bracket:
        return
    before, now = inspect.signature(eval(f"lambda {arguments[:-1]}: None")), NAMES[name]
    assert positional(now)[: len(positional(before))] == positional(before)
    for parameter in before.parameters.values():
        assert now.parameters[parameter.name] == parameter
    for added in now.parameters.keys() - before.parameters.keys():
        assert now.parameters[added].default is not inspect.Parameter.empty


def test_flags():
    assert set(released("flags.txt")) <= set(surface.flags())


def test_the_version_macros():
    header = Path(__file__).parents[1] / "cpp/include/wellposed/version.hpp"
    numbers = re.findall(r"_VERSION_[A-Z]+ (\d+)", header.read_text("utf-8"))
    assert ".".join(numbers) == wp.__version__
