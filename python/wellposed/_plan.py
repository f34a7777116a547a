"""The one place that picks a route: the method for `solve`, and the kernel for any method.

Nothing here solves. The sizes and default tolerances, which C++ shares, are in defaults.hpp.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from ._problem.layered import LayerRequest
from ._problem.methods import (
    BackProjection,
    Filter,
    Iteration,
    Method,
    ModifiedTsvd,
    Proximal,
    Tikhonov,
)
from ._problem.problem import Model, Problem
from ._problem.types import COMPLEX, DOUBLE, SINGLE, DType, common_type
from ._problem.weights import DiagonalWeights
from ._runtime.native import core
from ._spectral.bases import Basis, find_basis
from ._spectral.factorization import Factorization
from ._spectral.preconditioners import has_transform
from .operators import Operator, difference
from .operators._kronecker import Kronecker
from .operators._mask import Selection
from .operators._real_parts import RealParts
from .operators._wrappers import Dense, needs_real_x
from .rules import Auto, Rule, _as_rule

#: Options of `solve` that only Tikhonov's own solvers have, and that only iterations have.
_CONSTRAINED_OPTIONS = frozenset({"bounds", "constraints", "total", "solver", "misfit"})
_ITERATIVE_OPTIONS = frozenset({"callback", "x0", "max_memory"})
#: With k, these too mean that it counts steps.
_STEP_OPTIONS = _ITERATIVE_OPTIONS | {"max_iter", "reorthogonalize"}

#: Bidiagonalizing beats the SVD from this many unknowns, and up to this many rows for each. For a
#: taller matrix LAPACK's SVD starts with a QR factorization, which is faster.
_BIDIAGONAL_UNKNOWNS = 200
_BIDIAGONAL_ROWS = 1.5

#: A matrix of this many entries, 32 MiB, is formed whenever that helps at all.
_CHEAP_ENTRIES = 2**22

#: Up to this many, single precision saves a proximal method nothing, and may make it stall.
_SMALL_ENTRIES = 2**18


@dataclass(slots=True)
class Plan:
    """How to compute a method. The kernels are in `_runtime/kernels.py`."""

    kernel: Literal[
        "svd", "bidiagonal", "transform", "mtsvd", "stack", "iteration", "proximal", "fbp"
    ]
    #: What the kernel runs, with every default filled in.
    method: Any
    #: The scalar type that it works in.
    dtype: DType
    #: For `Solution.solver`.
    solver: str | None
    basis: Basis | None = None
    #: For the stack: how a rule chooses λ for the problem without its constraints. For a proximal
    #: method: a faster way than its own to Tikhonov's default.
    chooser: "Plan | None" = None
    #: For an iteration: whether to form the matrix of an A that cannot list its rows.
    with_rows: bool = False
    #: For a proximal method: whether a fast transform solves or preconditions its steps.
    with_transform: bool = False
    #: For the stack: a relative error of x that is small enough, whatever the tolerance.
    allowed_error: float = 0.0


class Route(NamedTuple):
    """The method that `solve` reports, and the public solver that computes it."""

    method: str
    function: str


_TIKHONOV = Route("tikhonov", "tikhonov")


def affords_svd(A: Model, columns: int = 1) -> bool:
    """Whether the SVD is likely to beat an iterative method."""
    if isinstance(A, Factorization):
        return True
    return core.affords_svd(*A.shape, columns, isinstance(A, Dense))


def choose_method(A: Model, columns: int, has_gaps: bool, options: Mapping[str, Any]) -> Route:
    """For `solve`. The method is that of a single column, whatever the size of the batch."""
    names = options.keys()
    if not _CONSTRAINED_OPTIONS.isdisjoint(names):
        return _TIKHONOV
    must_iterate = not _ITERATIVE_OPTIONS.isdisjoint(names)
    if "lam" in names:
        return Route("hybrid", "hybrid") if must_iterate else _TIKHONOV

    can_filter = affords_svd(A) or (not has_gaps and _has_basis(A, options))
    if "k" in names:
        is_direct = can_filter and not names & _STEP_OPTIONS
        return Route("tsvd", "tsvd") if is_direct else Route("cgls", "cgls")
    if can_filter and not must_iterate:
        return _TIKHONOV

    rule = _as_rule(options.get("rule", "auto"))
    if not rule._native.needs_single_data:
        shares_svd = not must_iterate and affords_svd(A, columns)
        return Route("hybrid", "tikhonov" if shares_svd else "hybrid")
    if not rule._native.needs_filter_factors:
        return Route("cgls", "cgls")
    if must_iterate:
        raise ValueError(
            f"rule={rule.name!r} needs the SVD of A, and {min(names & _ITERATIVE_OPTIONS)} needs "
            "an iterative method; leave one of them out"
        )
    return _TIKHONOV


def shares_factorization(A: Model, columns: int, function: str, options: Mapping[str, Any]) -> bool:
    """Whether a batch that is solved in chunks by a filter should factorize A once for them all."""
    if options.keys() & _CONSTRAINED_OPTIONS or _has_basis(A, options):
        return False
    if isinstance(options.get("weights"), LayerRequest) or np.ndim(options.get("noise_std", 0)) > 1:
        return False
    if needs_real_x(A, options.get("L"), options.get("weights")):
        return False
    if isinstance(A, Selection):  # a factorization could not take a b that still has its gaps
        return False
    return function != "tikhonov" or affords_svd(A, columns)


def plan(problem: Problem, method: Method) -> Plan:
    """For a plain problem."""
    if isinstance(method, Tikhonov):
        if (
            isinstance(problem.A, Factorization)
            and method.solver == "auto"
            and not problem.is_constrained
        ):
            return Plan("svd", method, scalar_type(problem, DOUBLE), "svd")  # the quickest of calls
        return _plan_tikhonov(problem, method)
    if isinstance(method, Filter):
        return _plan_filter(problem, method, _basis(problem))
    if isinstance(method, ModifiedTsvd):
        return Plan("mtsvd", method, method.L._type_with(scalar_type(problem, DOUBLE)), "svd")
    if isinstance(method, Proximal):
        return _plan_proximal(problem, method)
    if isinstance(method, BackProjection):
        return Plan("fbp", method, scalar_type(problem), None)
    return _plan_iteration(problem, method, None)


def scalar_type(problem: Problem, least: DType = SINGLE) -> DType:
    """The narrowest type that holds A, b and W. L and the guess count only if they are complex."""
    L, guess, weights = problem.L, problem.guess, problem.weights
    if (L is not None and L.dtype.kind == "c") or (guess is not None and guess.dtype.kind == "c"):
        return COMPLEX
    if type(L) is RealParts:
        least = DOUBLE  # complex products have no single precision
    dtype = problem.b.dtype
    dtype = problem.A._type_with(dtype if dtype is least else common_type(dtype, least))
    return dtype if weights is None else weights.type_with(dtype)


def _has_basis(A: Model, options: Mapping[str, Any]) -> bool:
    is_weighted = "weights" in options or np.ndim(options.get("noise_std", 0)) > 1
    return not is_weighted and find_basis(A, options.get("L")) is not None


def _basis(problem: Problem) -> Basis | None:
    if problem.weights is not None or isinstance(problem.A, Factorization):
        return None
    return find_basis(problem.A, problem.L)


def _needs_single_data(choice: object) -> bool:
    return isinstance(choice, Rule) and choice._native.needs_single_data


def _plan_filter(problem: Problem, method: Filter | Tikhonov, basis: Basis | None) -> Plan:
    dtype = scalar_type(problem, DOUBLE)
    if basis is not None:
        return Plan("transform", method, dtype, basis.name, basis)
    if isinstance(problem.A, Dense) and dtype == DOUBLE and _suits_bidiagonal(problem, method):
        return Plan("bidiagonal", method, dtype, "svd")
    return Plan("svd", method, dtype, "svd")


def _suits_bidiagonal(problem: Problem, method: Filter | Tikhonov) -> bool:
    """Tikhonov's plain problem for one b needs no singular vectors, which halves the work."""
    m, n = problem.A.shape
    is_plain = problem.L is None and problem.weights is None and problem.guess is None
    return (
        method.kind == "tikhonov"
        and is_plain
        and problem.columns == 1
        and _BIDIAGONAL_UNKNOWNS <= n <= m <= _BIDIAGONAL_ROWS * n
        and not _needs_single_data(method.choice)
    )


def _plan_iteration(problem: Problem, method: Iteration, solver: str | None) -> Plan:
    # The standard form of a penalty loses too many digits for single precision.
    dtype = scalar_type(problem, SINGLE if problem.L is None else DOUBLE)
    is_small = math.prod(problem.A.shape) <= _CHEAP_ENTRIES
    with_rows = method.rows == "needed" or (method.rows == "helpful" and is_small)
    return Plan("iteration", method, dtype, solver, with_rows=with_rows)


def penalty_matrix(problem: Problem, method: Proximal) -> Operator | None:
    """K, as far as KᴴK goes. None is the identity."""
    if method.name != "tv":
        return problem.L
    grid = method.options["shape"]
    return difference(grid, 1 if max(grid) > 1 else 0)


def _plan_proximal(problem: Problem, method: Proximal) -> Plan:
    is_admm = method.name != "richardson_lucy"
    with_transform = (
        is_admm
        and isinstance(problem.weights, DiagonalWeights | None)
        and has_transform(problem.A, penalty_matrix(problem, method))
    )
    chooser = None
    if isinstance(method.choice, Rule):
        pilot = pilot_problem(problem, method)
        if basis := _basis(pilot):
            chooser = _plan_filter(pilot, Tikhonov("tikhonov", Auto()), basis)
    solver = "admm" if is_admm else None
    is_small = is_admm and math.prod(problem.A.shape) <= _SMALL_ENTRIES
    dtype = scalar_type(problem, DOUBLE if is_small else SINGLE)
    return Plan("proximal", method, dtype, solver, chooser=chooser, with_transform=with_transform)


def pilot_problem(problem: Problem, method: Proximal) -> Problem:
    """The one whose default solution tells a proximal method about the noise."""
    K = penalty_matrix(problem, method)
    if method.name == "richardson_lucy" and min(problem.A._input) > 1:
        K = difference(problem.A._input)
    if method.name != "tikhonov" and find_basis(problem.A, K) is None:
        K = None  # it only helps to tell signal from noise
    return problem.unconstrained()._replace(L=K, guess=None)


def _compresses_well(problem: Problem) -> bool:
    """Whether a large problem with bounds has so few independent data that it is small."""
    A = problem.operator()
    is_real_product = isinstance(A, Kronecker) and A.dtype.kind != "c"
    return (
        is_real_product
        and problem.bounds is not None
        and core.is_low_rank_kronecker(A._kernel(DOUBLE))
    )


def _plan_tikhonov(problem: Problem, method: Tikhonov) -> Plan:
    is_large = method.solver != "svd" and not affords_svd(problem.A, problem.columns)
    has_rule = isinstance(method.choice, Rule)
    solver = method.solver
    if solver in ("auto", "svd") and not problem.is_constrained:
        if has_rule or not is_large or _basis(problem):
            return _plan_unconstrained(problem, method, is_large)
        solver = "cgls"  # at a given λ it needs none of hybrid's memory
    elif solver in ("auto", "svd"):
        must_iterate = is_large and problem.G is None and not _compresses_well(problem)
        solver = "cgls" if must_iterate else "stacked"
    elif solver != "stacked" and problem.G is not None:
        raise ValueError(f"solver={solver!r} takes bounds, but other constraints need 'stacked'")
    elif solver == "subspace" and problem.is_constrained:
        solver = "cgls"

    # The user's tolerance is on x, and so is not for the choice of λ.
    chooser = (
        _plan_unconstrained(problem, replace(method, tol=None), is_large) if has_rule else None
    )
    is_slow = method.solver == "auto" and problem.is_constrained
    usual_tol = core.large_bounded_tolerance if is_slow else core.stack_tolerance
    allowed_error = core.error_beside_choice if is_slow and has_rule and method.tol is None else 0.0
    method = replace(
        method,
        tol=usual_tol if method.tol is None else method.tol,
        max_iter=method.max_iter or core.stack_steps,
    )
    dtype = scalar_type(problem, DOUBLE if solver == "stacked" else SINGLE)
    return Plan("stack", method, dtype, solver, chooser=chooser, allowed_error=allowed_error)


def _plan_unconstrained(problem: Problem, method: Tikhonov, is_large: bool) -> Plan:
    """By filtering where that is affordable, and otherwise by the hybrid method."""
    basis = None if method.solver == "svd" else _basis(problem)
    if basis is not None or not is_large:
        return _plan_filter(problem, method, basis)
    if isinstance(method.choice, Rule) and _needs_single_data(method.choice):
        raise ValueError(
            f"rule={method.choice.name!r} needs the SVD of A, which at shape {problem.A.shape} is "
            "too slow to take unasked; use a rule such as 'auto' or 'gcv', or give solver='svd'"
        )
    hybrid = Iteration(
        method.name,
        method.choice,
        core.hybrid,
        {"tol": method.tol},
        method.max_iter or core.hybrid_steps,
        uses_L=True,
    )
    return _plan_iteration(problem, hybrid, "hybrid")
