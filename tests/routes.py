"""The route that each of many calls takes, found without solving anything.

After a deliberate change to the planner, `python tests/routes.py` writes them to routes.txt.
"""

from collections import defaultdict
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import wellposed as wp
from wellposed._runtime.native import core
from wellposed.operators import (
    Circulant,
    Convolution,
    Kronecker,
    ParallelBeam,
    Toeplitz,
    difference,
)

RECORD = Path(__file__).with_name("routes.txt")
ROUND, STREAK = wp.problems.psf("defocus", 2), wp.problems.psf("motion", 5, angle=30)
LOPSIDED = np.outer([1, 3, 2], [2, 5, 1])


def decays(m, n):
    return np.exp(-np.outer(np.geomspace(0.01, 10, m), np.geomspace(0.1, 10, n)))


MATRICES = {
    "dense 40 x 30": lambda: np.ones((40, 30)),
    "dense 40 x 30, float32": lambda: np.ones((40, 30), np.float32),
    "dense 220 x 199": lambda: np.ones((220, 199)),
    "dense 300 x 200": lambda: np.ones((300, 200)),
    "dense 301 x 200": lambda: np.ones((301, 200)),
    "dense 200 x 300": lambda: np.ones((200, 300)),
    "dense 300 x 200, complex": lambda: np.ones((300, 200), complex),
    "dense 5001 x 5001, float32": lambda: wp.operators._wrappers.Dense(
        np.broadcast_to(np.float32(1), (5001, 5001))
    ),
    "factorized": lambda: wp.factorize(np.eye(40, 30)),
    "sparse 1500": lambda: scipy.sparse.eye(1500, format="csr"),
    "sparse 1501": lambda: scipy.sparse.eye(1501, format="csr"),
    "sparse 9000, float32": lambda: scipy.sparse.eye(9000, dtype=np.float32, format="csr"),
    "foreign 2000": lambda: aslinearoperator(scipy.sparse.eye(2000)),
    "Toeplitz 2000": lambda: Toeplitz(np.ones(2000)),
    "circulant 50": lambda: Circulant(np.arange(50.0)),
    "circulant 9000, complex": lambda: Circulant(1j * np.arange(9000.0)),
    "signal 5000, reflect": lambda: Convolution([1, 2, 1], 5000),
    "signal 5000, zero": lambda: Convolution([1, 2, 1], 5000, "zero"),
    "image 20, round": lambda: Convolution(ROUND, (20, 20)),
    "image 90, round": lambda: Convolution(ROUND, (90, 90)),
    "image 90, round, float32": lambda: Convolution(np.float32(ROUND), (90, 90)),
    "image 90, streak": lambda: Convolution(STREAK, (90, 90)),
    "image 90, streak, periodic": lambda: Convolution(STREAK, (90, 90), "periodic"),
    "image 90, separable": lambda: Convolution(LOPSIDED, (90, 90)),
    "image 90, separable, valid": lambda: Convolution(LOPSIDED, (90, 90), "valid"),
    "image 4097 x 4, separable": lambda: Convolution(LOPSIDED, (4097, 4), "zero"),
    "Kronecker, low rank": lambda: Kronecker(decays(60, 50), decays(70, 50)),
    "Kronecker, full rank": lambda: Kronecker(np.eye(50), np.eye(50)),
    "scan 64": lambda: ParallelBeam(64, 40),
}

BOUNDS = {"bounds": (0, None)}


def calls(grid, layout):
    """The options of `solve` for an x and a b of these shapes. `columns` and `gaps` shape b."""
    weights = np.linspace(1, 2, np.prod(layout)).reshape(layout)
    gradient = difference(grid)
    return {
        "default": {},
        "batch": {"columns": 30},
        "gaps": {"gaps": True},
        "lam": {"lam": 0.1},
        "lam+batch": {"lam": 0.1, "columns": 30},
        "k": {"k": 3},
        "k+max_iter": {"k": 3, "max_iter": 9},
        "gcv": {"rule": "gcv"},
        "ncp": {"rule": "ncp"},
        "loocv": {"rule": "loocv"},
        "callback": {"callback": print},
        "prior": {"prior": 1.0},
        "weights": {"weights": weights},
        "baseline": {"baseline": np.ones((weights.size, 1))},
        "tol": {"tol": 1e-5, "max_iter": 77},
        "gradient": {"L": gradient},
        "gradient+lam": {"L": gradient, "lam": 0.1},
        "curvature": {"L": difference(grid, 2)},
        "periodic_L": {"L": difference(grid, 2, periodic=True)},
        "identity_L": {"L": difference(grid, 0)},
        "sparse_L": {"L": scipy.sparse.eye(np.prod(grid))},
        "bounds": BOUNDS,
        "bounds+lam": BOUNDS | {"lam": 0.1},
        "bounds+tol": BOUNDS | {"tol": 1e-5, "max_iter": 77},
        "bounds+ncp": BOUNDS | {"rule": "ncp"},
        "bounds+weights": BOUNDS | {"weights": weights},
        "total": {"total": 1.0},
        "G": {"constraints": np.ones((1, np.prod(grid)))},
        "svd": {"solver": "svd"},
        "svd+bounds": BOUNDS | {"solver": "svd"},
        "stacked": {"solver": "stacked"},
        "cgls": {"solver": "cgls"},
        "cgls+G": {"solver": "cgls", "constraints": np.ones((1, np.prod(grid)))},
        "subspace": {"solver": "subspace", "lam": 0.1},
        "subspace+bounds": BOUNDS | {"solver": "subspace"},
        "subspace+total": {"solver": "subspace", "total": 1.0},
        "tsvd": {"method": "tsvd"},
        "dsvd+gradient": {"method": "dsvd", "L": gradient},
        "tv": {"method": "tv"},
        "l1+weights": {"method": "l1", "weights": weights},
        "huber+curvature": {"misfit": "huber", "L": difference(grid, 2)},
    }


def describe(plan):
    words = [plan.kernel, plan.dtype.name]
    if plan.kernel in ("stacked", "iteration"):
        tol = plan.method.tol if plan.kernel == "stacked" else plan.method.options.get("tol")
        words += [f"tol={tol}", f"max_iter={plan.method.max_iter}"]
    if plan.allowed_error:
        words.append(f"error={plan.allowed_error}")
    if plan.with_transform:
        words.append("with a transform")
    if plan.kernel == "stacked" and plan.chooser:
        words.append(f"after ({plan.chooser.solver}: {describe(plan.chooser)})")
    return " ".join(words)


def route(A, layout, columns=None, gaps=False, **options):
    """The method and the solver that the Solution names, and what the kernel was told."""
    is_single = getattr(A, "dtype", None) == np.float32
    b = np.ones((*layout, columns) if columns else layout, np.float32 if is_single else float)
    if gaps:
        b = np.ma.array(b, mask=np.arange(b.size).reshape(b.shape) == 0)
    plans = []

    def execute(problem, plan, tick=None):
        plans.append(plan)
        x = np.zeros((problem.A.shape[1], problem.columns))
        return x, np.zeros(problem.columns, core.report_type), None

    with (
        mock.patch("wellposed._runtime.run.execute", execute),
        mock.patch("wellposed._runtime.run._baseline", return_value=np.zeros((1, 1))),
    ):
        try:
            solution = wp.solve(A, b, **options)
        except (TypeError, ValueError):
            return "refused"
    return f"{solution.method} by {solution.solver}: {describe(plans[0])}"


def routes_for(name):
    """A line for each route that this matrix takes, with the names of the calls that take it."""
    A = MATRICES[name]()
    grid, layout = getattr(A, "_input", A.shape[1:]), getattr(A, "_output", A.shape[:1])
    takers = defaultdict(list)
    for call, options in calls(grid, layout).items():
        takers[route(A, layout, **options)].append(call)
    return [f"{' '.join(names)} -> {taken}" for taken, names in takers.items()]


@cache
def recorded():
    paragraphs = (text.splitlines() for text in RECORD.read_text().split("\n\n"))
    return {name: lines for name, *lines in paragraphs}


if __name__ == "__main__":
    RECORD.write_text("\n".join("\n".join([name, *routes_for(name), ""]) for name in MATRICES))
