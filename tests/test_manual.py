"""The README and the manual are true of the code."""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.io
from PIL import Image

import wellposed as wp
from helpers import noisy
from wellposed._cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def lines_of(text):
    return {line.strip() for line in text.splitlines()}


def run_command(line):
    program, *arguments = shlex.split(line, comments=True)
    if program == "make":  # CI runs these itself
        assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text()
        return
    A, b = noisy(wp.problems.shaw(20))
    np.savetxt("A.csv", A, delimiter=",")
    np.savetxt("b.csv", b)
    t = np.arange(1.0, 101)
    np.savetxt("decay.csv", np.c_[t, wp.problems.add_noise(np.exp(-t / 20), 1e-2, seed=0)])
    scipy.io.savemat("data.mat", {"G": A, "d": b})
    Image.fromarray(np.uint8(255 * wp.problems.blur(32, "defocus", 3).b)).save("photo.png")
    np.save("counts.npy", 100 + 9000 * np.exp(-0.1 * wp.problems.tomography(32, 40).b))
    np.save("flat.npy", np.full(45, 9100))
    np.save("dark.npy", np.full(45, 100))
    assert program == "wellposed"
    assert main(arguments) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.slow
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("Agg")
    text, names = page.read_text("utf-8"), {}
    example = "".join(path.read_text("utf-8") for path in ROOT.glob("cpp/examples/*.*"))
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        elif language == "sh":
            for line in code.splitlines():
                run_command(line)
        else:  # `make test-embedding` builds and runs the example that these quote
            assert lines_of(code) <= lines_of(example)
    plt.close("all")
    for link in re.findall(r"\w\]\(([^)#]+)", text):
        assert (page.parent / link).exists()


@pytest.mark.parametrize(
    "module", [wp, wp.analysis, wp.discretize, wp.operators, wp.plot, wp.problems, wp.rules]
)
def test_every_public_name_is_in_the_reference(module):
    listed = re.findall(r"`(\w+)", (ROOT / "docs/api.md").read_text("utf-8"))
    assert set(module.__all__) <= set(listed)
