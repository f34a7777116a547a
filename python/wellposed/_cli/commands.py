"""The commands `solve` and `demo`."""

from argparse import Namespace

import numpy as np

from .. import problems, solve
from .meter import Meter
from .outputs import ARRAY_OUTPUTS, check_outputs, write_array, write_whole
from .reports import REPORT_SUFFIXES, new_figure, write_report
from .solving import penalty_as_asked, solve_as_asked
from .summary import print_solution
from .system import read_system, sources


def solve_files(arguments: Namespace, meter: Meter) -> None:
    check_outputs(
        [(arguments.output, ARRAY_OUTPUTS), (arguments.report, REPORT_SUFFIXES)], sources(arguments)
    )
    figure = new_figure(arguments.report)
    A, b, options, grid = read_system(arguments)
    if "axis" in options:
        _check_volume_outputs(arguments, max(b.ndim, A.ndim - 1))
    L = penalty_as_asked(arguments, A.shape[-1:])
    solution = solve_as_asked(arguments, A, b, L=L, **options)
    if arguments.output:
        write_whole(arguments.output, lambda path: write_array(path, solution.x))
    write_report(arguments.report, figure, A, b, solution, t=grid)
    meter.close()
    print_solution(solution, arguments.json, with_x=not arguments.output)


def _check_volume_outputs(arguments: Namespace, axes: int) -> None:
    if arguments.report:
        raise ValueError("--report draws one problem, and cannot go with a volume or a stack")
    if axes > 2 and arguments.output and not arguments.output.lower().endswith((".npy", ".mat")):
        raise ValueError(f"{arguments.output}: x has {axes} axes, so write it to .npy or .mat")


def demo(arguments: Namespace, meter: Meter) -> None:
    check_outputs([(arguments.report, REPORT_SUFFIXES)], [])
    problem = problems.shaw(256)
    b = problems.add_noise(problem.b, 1e-3, seed=0)
    solution = solve(problem.A, b)
    meter.close()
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
        figure = new_figure(arguments.report)
    except ImportError as missing:
        print(f"\nNo report was drawn: {missing}")
        return
    write_report(arguments.report, figure, problem.A, b, solution, t=problem.t, truth=problem.x)
    print(f"\nThe report is in {arguments.report}")
