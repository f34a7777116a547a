import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import wellposed as wp
from helpers import noisy

A, b = noisy(wp.problems.gravity(32))


@pytest.mark.parametrize(
    ("name", "arguments", "expected"),
    [
        ("picard", (A, b), lambda: wp.factorize(A).s),
        ("lcurve", (A, b), lambda: wp.analysis.lcurve(A, b).solution_norm),
        ("criterion", (A, b, "gcv"), lambda: wp.analysis.criterion(A, b, "gcv")[1]),
        ("filter_factors", (A, 0.1), lambda: wp.analysis.filter_factors(A, 0.1)),
        ("ncp", (b,), lambda: wp.analysis.ncp(b)),
        ("solution", (wp.solve(A, b),), lambda: wp.solve(A, b).x),
        ("history", (wp.cgls(A, b, 5),), lambda: wp.cgls(A, b, 5).history["residual_norm"]),
    ],
)
def test_curves(name, arguments, expected):
    ax = Figure().subplots()
    assert getattr(wp.plot, name)(*arguments, ax=ax) is ax
    assert np.array_equal(ax.lines[0].get_ydata(), expected())
    ax.figure.draw_without_rendering()


def test_other_plots():
    first, second, third = Figure().subplots(3)
    assert len(wp.plot.singular_vectors(A, 3, ax=first).lines) == 3
    assert wp.plot.resolution(A, k=4, ax=second).images[0].get_array().trace() == pytest.approx(4)
    study = wp.analysis.compare_rules(A, np.ones(32), 0.01, trials=5)
    assert len(wp.plot.compare_rules(study, ax=third).patches) == len(study.error_ratio)


@pytest.mark.parametrize(
    ("A", "b", "options", "panel"),
    [
        (A, b, {}, "Picard plot"),
        (A, np.c_[b, 2 * b], {"L": wp.operators.difference(32), "prior": 1}, "L-curve"),
        (A, np.ma.masked_greater(b * 1j, 5j), {"weights": np.full(32, 2)}, "Residual"),
        (wp.factorize(A), 0 * b, {}, "Solution"),
        (*noisy(wp.problems.blur(64, "motion"), 0.05), {}, "Iteration history"),
    ],
)
def test_report(A, b, options, panel):
    figure = wp.plot.report(A, b, figure=Figure(), **options)
    figure.draw_without_rendering()
    assert panel in [ax.get_title() for ax in figure.axes]


def test_optional_packages_are_not_imported():
    code = "import sys, wellposed; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "PIL", "tqdm", "dask"} & set(modules)
