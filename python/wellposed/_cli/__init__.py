"""The command line."""

import argparse
import sys
import warnings
from collections.abc import Sequence

import numpy as np

from .. import RegularizationWarning, Solution, problems, solve
from .._solve import METHODS
from .files import check_output, read_array, write_array


def _summary(solution: Solution) -> str:
    fields = (
        "method",
        "rule",
        "lam",
        "k",
        "residual_norm",
        "solution_norm",
        "noise_std",
        "reliable",
    )
    lines = [f"{'x':<14} shape {solution.x.shape}"]
    for name in fields:
        value = getattr(solution, name)
        if value is not None:
            text = f"{value:.6g}" if isinstance(value, float) else str(value)
            lines.append(f"{name:<14} {text}")
    return "\n".join(lines)


def _solve(arguments: argparse.Namespace) -> None:
    if arguments.output:
        check_output(arguments.output, [arguments.A, arguments.b])
    A, b = read_array(arguments.A), read_array(arguments.b)
    if b.ndim == 2 and 1 in b.shape and A.shape[:1] == (b.shape[0] * b.shape[1],):
        b = b.reshape(-1)
    solution = solve(
        A,
        b,
        method=arguments.method,
        rule=arguments.rule,
        noise_std=arguments.noise_std,
        lam=arguments.lam,
        k=arguments.k,
    )
    if arguments.output:
        write_array(arguments.output, solution.x)
    print(_summary(solution))


def _demo(_: argparse.Namespace) -> None:
    problem = problems.shaw(256)
    b = problems.add_noise(problem.b, 1e-3, seed=0)
    solution = solve(problem.A, b)
    print("Shaw's test problem with 256 unknowns and 0.1% noise", _summary(solution), sep="\n\n")
    print()
    for name, x in (
        ("numpy.linalg.solve", np.linalg.solve(problem.A, b)),
        ("wellposed.solve", solution.x),
    ):
        error = np.linalg.norm(x - problem.x) / np.linalg.norm(problem.x)
        print(f"relative error of {name + ':':<20}{error:.2g}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="wellposed", description="Solve linear inverse problems.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    solver = commands.add_parser("solve", help="solve Ax = b from files")
    solver.set_defaults(run=_solve)
    solver.add_argument("A", help="FILE.npy or FILE.mat:VARIABLE")
    solver.add_argument("b", help="likewise")
    solver.add_argument("-o", "--output", help="write x to this .npy file")
    solver.add_argument("--method", default="auto", choices=["auto", *METHODS])
    solver.add_argument("--rule", default="auto", help="the rule that chooses the parameter")
    solver.add_argument("--lam", type=float, help="the value of lambda, instead of a rule")
    solver.add_argument("--k", type=int, help="the number of terms or steps, instead of a rule")
    solver.add_argument("--noise-std", type=float, help="the standard deviation of the noise")
    commands.add_parser("demo", help="solve a test problem").set_defaults(run=_demo)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RegularizationWarning)
        try:
            arguments.run(arguments)
        except (ValueError, TypeError, OSError, MemoryError) as error:
            print("wellposed: error:", *str(error).split(), file=sys.stderr)
            return 1
    for warning in caught:
        print(f"wellposed: warning: {warning.message}", file=sys.stderr)
    return 0
