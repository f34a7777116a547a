import subprocess
import sys

import numpy as np
import pytest
import scipy.io

import wellposed as wp
from helpers import assert_close, noisy
from wellposed._cli import main


@pytest.fixture
def expected(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    A, b = noisy(wp.problems.shaw(20))
    np.save("A.npy", A)
    np.save("b.npy", b)
    scipy.io.savemat("both.mat", {"G": A, "d": b})
    return wp.solve(A, b)


@pytest.mark.parametrize("inputs", ["A.npy b.npy", "both.mat:G both.mat:d"])
def test_solve(expected, inputs, capsys):
    assert main(f"solve {inputs} -o x.npy".split()) == 0
    assert_close(np.load("x.npy"), expected.x, 1e-7)
    assert f"{expected.lam:.6g}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve A.npy none.npy", "none.npy"),
        ("solve both.mat b.npy", "G, d"),
        ("solve b.npy A.npy", "A must be a matrix"),
        ("solve A.npy b.npy -o b.npy", "is an input"),
    ],
)
def test_errors_are_one_line(expected, command, message, capsys):
    assert main(command.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_demo(tmp_path):
    command = [sys.executable, "-m", "wellposed", "demo"]
    output = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, check=True
    ).stdout
    assert float(output.split("wellposed.solve:")[1].split()[0]) < 0.1


def test_show_config(capsys):
    wp.show_config()
    assert {"variant:", "LAPACK:", "threads:"} <= set(capsys.readouterr().out.split())
