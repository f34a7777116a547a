"""What each command does."""

from argparse import Namespace
from typing import Any

import numpy as np

from .. import plot, problems, solve
from .._problem import checks
from .._runtime.optional import optional
from ..operators import Convolution, difference
from .files import ARRAY_OUTPUTS, check_outputs, write_array, write_whole
from .images import IMAGE_SUFFIXES, check_depth, read_image, write_image
from .psf import read_psf
from .solving import penalty_order, solve_as_asked
from .summary import print_solution
from .system import read_system, sources

_REPORTS = (".png", ".pdf", ".svg")


def _new_figure(wanted: str | None) -> Any:
    """Made before the solve, so that a missing matplotlib wastes no time."""
    return optional("matplotlib.figure", "plot").Figure() if wanted else None


def _write_report(target: str | None, figure: Any, *problem: Any, **options: Any) -> None:
    if target:
        write_whole(target, plot.report(*problem, figure=figure, **options).savefig)


def solve_files(arguments: Namespace) -> None:
    check_outputs(
        [(arguments.output, ARRAY_OUTPUTS), (arguments.report, _REPORTS)], sources(arguments)
    )
    figure, (A, b, options, grid) = _new_figure(arguments.report), read_system(arguments)
    order = penalty_order(arguments)
    L = difference(A.shape[1], order) if order else None
    solution = solve_as_asked(arguments, A, b, L=L, **options)
    if arguments.output:
        write_whole(arguments.output, lambda path: write_array(path, solution.x))
    _write_report(arguments.report, figure, A, b, solution, t=grid)
    print_solution(solution, arguments.json, with_x=not arguments.output)


def deblur(arguments: Namespace) -> None:
    check_outputs(
        [(arguments.output, IMAGE_SUFFIXES), (arguments.report, _REPORTS)],
        [arguments.image, arguments.psf],
    )
    figure = _new_figure(arguments.report)
    image = read_image(arguments.image)
    psf = read_psf(arguments.psf, arguments.angle)
    check_depth(image, arguments.output)
    b = checks.array(arguments.image, image.colour, real=True)
    # The scene of a valid convolution has a margin round the frame, which is cut off again.
    extra = np.subtract(psf.shape, 1) if arguments.boundary == "valid" else np.zeros(2, int)
    A = Convolution(psf, (extra + b.shape[:2]).tolist(), arguments.boundary)
    order = penalty_order(arguments)
    L = difference(A._input, order, periodic=arguments.boundary == "periodic") if order else None
    solution = solve_as_asked(arguments, A, b, L=L)
    frame = tuple(
        slice(side // 2, side // 2 + length) for side, length in zip(extra, b.shape, strict=False)
    )
    write_whole(
        arguments.output, lambda path: write_image(path, image.with_colour(solution.x[frame]))
    )
    _write_report(arguments.report, figure, A, b, solution)
    print_solution(solution, arguments.json)


def demo(arguments: Namespace) -> None:
    check_outputs([(arguments.report, _REPORTS)], [])
    problem = problems.shaw(256)
    b = problems.add_noise(problem.b, 1e-3, seed=0)
    solution = solve(problem.A, b)
    print("Shaw's test problem with 256 unknowns and 0.1% noise\n")
    print_solution(solution)
    print()
    for name, x in (
        ("numpy.linalg.solve", np.linalg.solve(problem.A, b)),
        ("wellposed.solve", solution.x),
    ):
        error = np.linalg.norm(x - problem.x) / np.linalg.norm(problem.x)
        print(f"relative error of {name + ':':<20}{error:.2g}")
    try:
        figure = _new_figure(arguments.report)
    except ImportError as missing:
        print(f"\nNo report was drawn: {missing}")
        return
    _write_report(arguments.report, figure, problem.A, b, solution, t=problem.t, truth=problem.x)
    print(f"\nThe report is in {arguments.report}")
