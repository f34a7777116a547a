"""Dependencies run one way."""

import ast
import re
from fnmatch import fnmatch
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "python/wellposed"
CPP_LAYERS = [
    *("core", "linalg", "transforms", "operators", "spectral", "choice", "tomography"),
    *("iterative", "hybrid", "constrained", "proximal", "solve"),
]

#: From the bottom up. A module lies in the first layer that matches it.
PYTHON_LAYERS = [
    "_core _problem.types _runtime.forks",
    "_runtime.native _runtime.memory _runtime.optional _runtime.progress",
    "_problem.checks _runtime.doubts _runtime.threads rules",
    "operators*",
    "_problem.own _problem.weights _problem.layered _problem.constraints",
    "_spectral*",
    "_problem*",
    "_plan",
    "_runtime*",
    "_solvers*",
    "discretize*",
    "problems*",
    "analysis*",
    "plot*",
    "wellposed",
    "_cli* __main__",
]


@pytest.mark.parametrize("layer", CPP_LAYERS)
def test_cpp_includes_only_what_lies_below(layer):
    sources = [*ROOT.glob(f"cpp/src/{layer}/**/*pp"), *ROOT.glob(f"cpp/include/*/{layer}/*")]
    text = "".join(path.read_text("utf-8") for path in sources)
    used = set(re.findall(r'#include "(?:wellposed/)?(\w+)/', text))
    assert layer in used <= set(CPP_LAYERS[: CPP_LAYERS.index(layer) + 1])
    assert not re.search("pybind11|Python.h|printf|iostream", text)


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)


PATHS = {module_name(path).removesuffix(".__init__"): path for path in PACKAGE.rglob("*.py")}


def imported_by(path):
    """The package's own modules, also those imported inside a function or for types alone."""
    package = module_name(path).rpartition(".")[0]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                inner = f"{source}.{alias.name}"
                yield inner if inner in PATHS or alias.name == "_core" else source


def layer_of(module):
    name = module.removeprefix("wellposed.")
    return next(
        number
        for number, patterns in enumerate(PYTHON_LAYERS)
        if any(fnmatch(name, pattern) for pattern in patterns.split())
    )


@pytest.mark.parametrize("module", sorted(PATHS))
def test_python_imports_only_what_lies_below(module):
    assert [name for name in imported_by(PATHS[module]) if layer_of(name) > layer_of(module)] == []


def test_python_has_no_import_cycle():
    graph = {module: set(imported_by(path)) for module, path in PATHS.items()}
    order = list(TopologicalSorter(graph).static_order())
    assert order.index("wellposed._plan") < order.index("wellposed._solvers.solve")
