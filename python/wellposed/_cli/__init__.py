"""The command line: its arguments, and how it reports errors."""

import argparse
import re
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any, NoReturn

from .. import RegularizationWarning, __version__
from .._runtime.native import core
from .._runtime.registry import SOLVERS
from ..operators._convolution import BOUNDARIES
from ..rules import _BY_NAME
from . import commands, deblur
from .meter import Meter
from .reconstruct import reconstruct
from .scans import LAYOUTS
from .system import KERNELS


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf)")  # or else -1e-3 is an option

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"wellposed: error: {message}; see {self.prog} --help\n")


class _StoreOrder(argparse.Action):
    def __call__(self, _: Any, namespace: argparse.Namespace, value: Any, __: Any = None) -> None:
        namespace.order, namespace.is_order_given = value, True


def _bound(text: str) -> float | None:
    return None if text.lower() == "none" else float(text)


def _row_counts(text: str) -> tuple[int, int]:
    first, _, second = text.partition(",")
    return int(first), int(second or first)


def _order(text: str) -> str | int:
    if text != "auto" and not text.lstrip("-").isdecimal():
        raise argparse.ArgumentTypeError(f"give a whole number or 'auto', not {text!r}")
    return text if text == "auto" else int(text)


def _center(text: str) -> str | float:
    return text if text == "auto" else float(text)


def _add_solver_options(parser: argparse.ArgumentParser, order: int, is_scan: bool = False) -> None:
    add = parser.add_argument
    methods = [name for name in SOLVERS if name != "lsqi" and (is_scan or name != "fbp")]
    add("--method", default=None if is_scan else "auto", choices=["auto", *methods])
    add("--rule", default="auto", help=f"what chooses the parameter: {', '.join(_BY_NAME)}")
    add("--misfit", choices=core.Misfit.__members__, help="huber for outliers, poisson for counts")
    add("--background", type=float, help="the counts in each datum that do not come from x")
    add("--lam", type=float, help="the value of lambda, instead of a rule")
    add("--k", type=int, help="the number of terms or steps, instead of a rule")
    add(
        "--order",
        type=_order,
        default=order,
        action=_StoreOrder,
        help=f"penalize differences of this order, or let 'auto' choose the penalty "
        f"(default {order}; l1 always defaults to 0)",
    )
    parser.set_defaults(is_order_given=False)
    add(
        "--noise-std",
        "--noise",
        type=float,
        help="the standard deviation of the noise in one datum",
    )
    add(
        "--bounds",
        nargs=2,
        type=_bound,
        metavar=("LO", "HI"),
        help="bounds on x; 'none' or 'inf' for no bound",
    )
    if not is_scan:
        add("--report", metavar="FILE.png", help="draw one page of diagnostics")
    add("--json", action="store_true", help="print the result as JSON")
    add("--progress", action="store_true", help="count the steps, also off a terminal")


def _define_solve(solve: argparse.ArgumentParser) -> None:
    solve.set_defaults(run=commands.solve_files)
    solve.add_argument(
        "A",
        help=".npy, .npz, .mat, .mtx, .h5 or delimited text; FILE:NAME picks a part",
    )
    # With nargs="?", argparse would not let an option stand between the two files.
    solve.add_argument("b", help="likewise; several columns are several problems").required = False
    solve.add_argument("-o", "--output", help="write x to this .npy, .mat, .csv, .tsv or .txt file")
    _add_solver_options(solve, order=0)
    add = solve.add_argument
    add(
        "--axis",
        type=int,
        help="b is a volume, with each problem's data on this axis (the last, if A is a stack)",
    )
    add(
        "--weights",
        metavar="FILE",
        help="a weight for each datum, or a matrix of them; for a volume they broadcast against b",
    )
    add(
        "--baseline",
        metavar="DEGREE|FILE",
        help="a polynomial, or the columns of a file, to fit freely beside x",
    )
    add = solve.add_argument_group(
        "a kernel in the place of A", "The one file then has a column of times, and the decays."
    ).add_argument
    add("--kernel", choices=KERNELS, help="exp(-t/T); x >= 0 unless --bounds says otherwise")
    add(
        "--grid",
        nargs=3,
        type=float,
        metavar=("LO", "HI", "N"),
        help="N values of T in equal ratios",
    )
    add = solve.add_argument_group("what a text file may leave open").add_argument
    add("--decimal", choices=["point", "comma"], help="the decimal mark")
    add("--index", choices=["drop", "keep"], help="a first column or row that numbers the others")
    add("--empty", choices=["zero", "missing"], help="the meaning of an empty cell")
    add(
        "--skip-rows",
        type=_row_counts,
        default=(0, 0),
        metavar="N[,M]",
        help="lines to skip in both files, or in A and in b",
    )


def _define_deblur(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(run=deblur.deblur)
    add = parser.add_argument
    add("image", help="a picture, or a TIFF stack")
    add(
        "--psf",
        required=True,
        help="gaussian:SIGMA, defocus:RADIUS or motion:LENGTH, in pixels, or a file; with three "
        "axes it makes a stack a volume",
    )
    add(
        "--angle", type=float, default=0.0, help="of motion, in degrees anticlockwise from the rows"
    )
    boundaries = [name for name in BOUNDARIES if name != "full"]  # x would not fill the frame
    add("--boundary", default="reflect", choices=boundaries, help="what lies outside the frame")
    add(
        "--missing",
        action="append",
        default=[],
        choices=["nan", "saturated"],
        help="pixels to leave out",
    )
    add("--saturation", type=float, metavar="LEVEL", help="leave out the pixels from this value up")
    add("--float", action="store_true", help="write floating-point pixels, and so clip nothing")
    add("-o", "--output", required=True, help="the .png or .tif file to write")
    _add_solver_options(parser, order=1)


def _define_reconstruct(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(run=reconstruct)
    add = parser.add_argument
    add("sinogram", help="an array file, a TIFF file or a folder of them, with one slice or many")
    add("-o", "--output", required=True, help="the .tif or .npy file to write")
    add(
        "--angles",
        metavar="FILE|A:B|A..B",
        help="in degrees: a list, or evenly from A to below B, or to B itself (default 0:180, and "
        "0:360 for a fan)",
    )
    add("--layout", choices=LAYOUTS, help="the order of a stack's axes, if its shape does not tell")
    add("--flat", metavar="FILE", help="counts with no object; the data are then counts too")
    add("--dark", metavar="FILE", help="counts with no beam")
    add("--window", choices=core.Window.__members__, help="of fbp, the default method")
    _add_solver_options(parser, order=0, is_scan=True)
    add = parser.add_argument_group("the geometry", "All lengths are in one unit.").add_argument
    add("--center", type=_center, metavar="RAY|auto", help="the ray through the axis, from 0")
    add("--spacing", type=float, default=1.0, help="of the rays on the detector (default 1)")
    add("--source", type=float, help="for a fan beam: from the source to the axis")
    add("--detector", type=float, help="for a fan beam: from the axis to the detector")
    add(
        "--size",
        type=int,
        help="the pixels along a side (default: one for each ray across the field)",
    )
    add(
        "--pixel",
        type=float,
        help="the side of a pixel (default: the image spans the field of view)",
    )


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="wellposed", description="Solve linear inverse problems.")
    parser.add_argument("--version", action="version", version=f"wellposed {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    _define_solve(subparsers.add_parser("solve", help="solve Ax = b from files"))
    _define_deblur(subparsers.add_parser("deblur", help="sharpen a PNG or TIFF image"))
    _define_reconstruct(subparsers.add_parser("reconstruct", help="reconstruct a CT scan"))
    demo = subparsers.add_parser("demo", help="solve a test problem, and draw its report")
    demo.set_defaults(run=commands.demo)
    demo.add_argument("--report", metavar="FILE.png", default="wellposed-demo.png")
    return parser


@contextmanager
def _exiting_on_sigterm() -> Iterator[None]:
    """By default that signal ends the process at once, and would leave a draft behind."""
    is_ours = signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    if not is_ours or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    with warnings.catch_warnings(record=True) as caught, _exiting_on_sigterm():
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", RegularizationWarning)
        try:
            with closing(Meter(not getattr(arguments, "progress", False))) as meter:
                arguments.run(arguments, meter)
        except (ValueError, TypeError, OSError, MemoryError, ImportError, RuntimeError) as error:
            print("wellposed: error:", *(str(error) or "out of memory").split(), file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            return 130
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        print(f"wellposed: warning: {message}", file=sys.stderr)
    return 0
