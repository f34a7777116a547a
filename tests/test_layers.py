"""Dependencies run one way."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
CPP_LAYERS = ["core", "operators", "spectral", "iterative", "constrained"]


@pytest.mark.parametrize("layer", CPP_LAYERS)
def test_cpp_includes_only_what_lies_below(layer):
    sources = [
        *ROOT.glob(f"cpp/src/{layer}/**/*pp"),
        *ROOT.glob(f"cpp/include/wellposed/{layer}/*"),
    ]
    text = "".join(path.read_text("utf-8") for path in sources)
    used = set(re.findall(r'#include "(?:wellposed/)?(\w+)/', text))
    assert layer in used <= set(CPP_LAYERS[: CPP_LAYERS.index(layer) + 1])
    assert not re.search("pybind11|Python.h|printf|iostream", text)


@pytest.mark.parametrize(
    ("sources", "forbidden"),
    [
        ("_[prs]*/*.py", "analysis|discretize|problems|plot|_cli"),
        ("operators/*.py", "analysis|discretize|problems|plot|_cli|_task|_solve|_factorization"),
        ("analysis/*.py", "plot|_cli"),
        ("problems/*.py", "analysis|plot|_cli"),
        ("plot/*.py", "_cli"),
    ],
)
def test_python_imports_only_what_lies_below(sources, forbidden):
    paths = list((ROOT / "python/wellposed").glob(sources))
    imports = "\n".join(
        line for path in paths for line in re.findall(r"from \..*", path.read_text("utf-8"))
    )
    assert imports
    assert not re.findall(rf"from \.+(?: import .*)?\b({forbidden})\b", imports)
