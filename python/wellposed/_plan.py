"""Picks the method for `solve`, and the kernel and the scalar type for any method.

Whatever depends on a problem's size or structure is asked of the planner in solve/planner.hpp,
unless a Factorization leaves no choice. Nothing here solves.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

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
from ._problem.own import Stack
from ._problem.problem import Model, Problem
from ._problem.types import COMPLEX, DOUBLE, SINGLE, DType, common_type
from ._problem.weights import DiagonalWeights
from ._runtime.memory import require_memory
from ._runtime.native import core
from ._spectral.factorization import Factorization
from ._spectral.preconditioners import has_transform
from ._spectral.structure import Structured, as_structured
from .operators import Operator, difference
from .operators._automatic import Undecided, penalty_from
from .operators._mask import Selection
from .operators._real_parts import RealParts
from .operators._wrappers import Dense, needs_real_x
from .rules import Auto, Rule, _as_rule

#: Options of `solve` that only Tikhonov's own solvers have, and that only iterations have.
_CONSTRAINED_OPTIONS = frozenset({"bounds", "constraints", "total", "solver", "misfit", "start"})
_ITERATIVE_OPTIONS = frozenset({"callback", "x0", "max_memory"})
#: With k, these too mean that it counts steps.
_STEP_OPTIONS = _ITERATIVE_OPTIONS | {"max_iter", "reorthogonalize"}

#: A matrix of this many entries, 32 MiB, is formed whenever that helps at all.
_CHEAP_ENTRIES = 2**22

#: Up to this many, single precision saves a proximal method nothing, and may make it stall.
_SMALL_ENTRIES = 2**18

#: More columns than this repay a set-up of their own, and are shared among threads.
_MOST_STREAMED = 64

_STACK_FILTERS = ("tikhonov", "tsvd", "dsvd")


@dataclass(slots=True)
class Route:
    """How to compute a method."""

    #: The name of a kernel in `_runtime/kernels.py`.
    kernel: str
    #: What the kernel runs, with every default filled in.
    method: Any
    #: The scalar type that it works in.
    dtype: DType
    #: For `Solution.solver`.
    solver: str | None
    #: For the stack: how a rule chooses λ for the problem without its constraints.
    chooser: "Route | None" = None
    #: For an iteration: whether to form the matrix of an A that cannot list its rows.
    with_rows: bool = False
    #: For a proximal method: whether a fast transform solves or preconditions its steps.
    with_transform: bool = False
    #: For the stack: a relative error of x that is small enough, whatever the tolerance.
    allowed_error: float = 0.0


class Traits(NamedTuple):
    """The planner's ProblemTraits. The extension reads the fields by name."""

    rows: int
    cols: int
    form: core.Form
    columns: int
    rule: Rule | None
    structured: Structured | None
    has_no_extras: bool = False
    has_bounds: bool = False
    has_inequalities: bool = False
    has_total: bool = False
    is_penalty_undecided: bool = False
    penalty: core.PenaltyForm = core.PenaltyForm.unexamined
    has_data_grid: bool = False
    solver: core.Solver = core.Solver.auto
    tol: float | None = None
    max_iter: int | None = None


class MethodChoice(NamedTuple):
    """The method that `solve` reports, and the public solver that computes it."""

    method: str
    function: str


_TIKHONOV = MethodChoice("tikhonov", "tikhonov")
_HYBRID = MethodChoice("hybrid", "hybrid")
_CGLS = MethodChoice("cgls", "cgls")
_FILTER_KERNELS = (core.Kernel.svd, core.Kernel.bidiagonal, core.Kernel.transform)
_WIDE_KERNELS = (core.Kernel.gram, core.Kernel.data_grid)
_FILTERING = (Tikhonov, Filter)  # a union would be made anew at each call
_DEFAULT_RULE = Auto()
_NOTHING_ASKED = Tikhonov("tikhonov", _DEFAULT_RULE)


def _form(A: Model) -> core.Form:
    if isinstance(A, Factorization):
        return core.Form.factorized
    return core.Form.dense if A._is_stored else core.Form.products


def affords_svd(A: Model) -> bool:
    """Whether the SVD is likely to beat an iterative method."""
    return isinstance(A, Factorization) or core.affords_svd(*A.shape, 1, A._is_stored)


def _with_wide_traits(traits: Traits, A: Model, L: Operator | None, has_all_data: bool) -> Traits:
    """Adds what matters only for a wide A, in a real problem."""
    if (
        isinstance(A, Factorization | Stack)
        or isinstance(L, Undecided)
        or not core.is_wide(*A.shape)
    ):
        return traits
    penalty = core.form_of(None) if L is None else L._penalty_form()
    return traits._replace(penalty=penalty, has_data_grid=A._has_data_grid and has_all_data)


def _default_kernel(
    A: Model, columns: int, has_gaps: bool, options: Mapping[str, Any]
) -> core.Kernel:
    """The kernel of the default rule without constraints, from options that are not checked yet."""
    is_weighted = has_gaps or "weights" in options or np.ndim(options.get("noise_std", 0)) > 1
    L = options.get("L")
    if (
        isinstance(A, Operator)
        and L is not None
        and (isinstance(L, str | Operator) or core.is_wide(*A.shape))
    ):
        L = penalty_from(L, A)
    structured = None if is_weighted else as_structured(A, L)
    traits = Traits(
        *A.shape,
        _form(A),
        columns,
        _DEFAULT_RULE,
        structured,
        is_penalty_undecided=isinstance(L, Undecided),
    )
    if A._type_with(DOUBLE if not isinstance(L, Operator) else L._type_with(DOUBLE)) is DOUBLE:
        traits = _with_wide_traits(traits, A, L, not has_gaps)
    return core.plan(traits, True)["kernel"]


def choose_method(
    A: Model, columns: int, has_gaps: bool, options: Mapping[str, Any]
) -> MethodChoice:
    """For `solve`. The method is that of a single column, whatever the size of the batch."""
    names = options.keys()
    if not _CONSTRAINED_OPTIONS.isdisjoint(names):
        return _TIKHONOV
    must_iterate = not _ITERATIVE_OPTIONS.isdisjoint(names)
    if "lam" in names:
        return _HYBRID if must_iterate else _TIKHONOV

    if isinstance(A, Stack) and not must_iterate:
        return MethodChoice("tsvd", "tsvd") if "k" in names else _TIKHONOV

    def has_direct_route(count: int) -> bool:
        return _default_kernel(A, count, has_gaps, options) is not core.Kernel.hybrid

    if "k" in names:
        can_filter = affords_svd(A) or _default_kernel(A, 1, has_gaps, options) in _FILTER_KERNELS
        is_direct = can_filter and not names & _STEP_OPTIONS
        return MethodChoice("tsvd", "tsvd") if is_direct else _CGLS
    if not must_iterate and (affords_svd(A) or has_direct_route(1)):
        return _TIKHONOV

    rule = _as_rule(options.get("rule", "auto"))
    if not rule._native.needs_residual:
        shares_svd = not must_iterate and has_direct_route(columns)
        return MethodChoice("hybrid", "tikhonov") if shares_svd else _HYBRID
    if not rule._native.needs_filter_factors:
        return _CGLS
    if must_iterate:
        raise ValueError(
            f"rule={rule.name!r} needs the SVD of A, and {min(names & _ITERATIVE_OPTIONS)} needs "
            "an iterative method; leave one of them out"
        )
    return _TIKHONOV


def shares_factorization(A: Model, columns: int, function: str, options: Mapping[str, Any]) -> bool:
    """Whether a batch that is solved in chunks by a filter should factorize A once for them all."""
    if options.keys() & _CONSTRAINED_OPTIONS:
        return False
    if isinstance(options.get("weights"), LayerRequest) or np.ndim(options.get("noise_std", 0)) > 1:
        return False
    if needs_real_x(A, options.get("L"), options.get("weights")):
        return False
    if isinstance(A, Selection):  # a factorization could not take a b that still has its gaps
        return False
    kernel = _default_kernel(A, columns, False, options)
    needs_svd = function != "tikhonov" and kernel not in _FILTER_KERNELS
    return kernel is core.Kernel.svd or needs_svd


def plan(problem: Problem, method: Method) -> Route:
    """For a plain problem."""
    if isinstance(method, _FILTERING):
        return _plan_filter(problem, method)
    if problem.is_penalty_undecided and getattr(method, "uses_L", True):
        core.reject_undecided()
    if isinstance(method, ModifiedTsvd):
        return Route("mtsvd", method, method.L._type_with(scalar_type(problem, DOUBLE)), "svd")
    if isinstance(method, Proximal):
        return _plan_proximal(problem, method)
    if isinstance(method, BackProjection):
        return Route("fbp", method, scalar_type(problem), None)
    return _plan_iteration(problem, method, None)


def plan_stack(problem: Problem, method: Method) -> Route | None:
    """For columns with their own matrices, weights or bounds. None if they must go one by one."""
    is_filter = isinstance(method, Filter) and method.kind in _STACK_FILTERS
    if not (isinstance(method, Tikhonov) or is_filter) or not isinstance(method, _FILTERING):
        return None
    A, weights = problem.A, problem.weights
    if (
        method.from_spectrum
        or not isinstance(weights, DiagonalWeights | None)
        or len(A._output) > 1
    ):
        return None
    if needs_real_x(A, problem.L):
        return None
    # Weights hide any structure.
    alone = _plan_filter(
        problem._replace(b=problem.b[:, 0], weights=DiagonalWeights(np.ones(1))), method
    )
    is_direct = alone.kernel in ("svd", "bidiagonal", "wide") or (
        alone.solver == "stacked" and affords_svd(A)
    )
    if not (isinstance(A, Stack) or (is_direct and affords_svd(A))):
        return None
    return Route("stack", method, scalar_type(problem, DOUBLE), alone.solver)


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


def _traits(problem: Problem, method: Filter | Tikhonov, dtype: DType) -> Traits:
    A, L, weights = problem.A, problem.L, problem.weights
    asked = method if isinstance(method, Tikhonov) else _NOTHING_ASKED
    traits = Traits(
        *A.shape,
        _form(A),
        columns=problem.columns,
        rule=method.choice if isinstance(method.choice, Rule) else None,
        structured=as_structured(A, L, dtype) if weights is None else None,
        has_no_extras=isinstance(A, Dense | Stack)
        and dtype is DOUBLE
        and L is None
        and weights is None
        and problem.guess is None,
        has_bounds=problem.bounds is not None,
        has_inequalities=problem.G is not None,
        has_total=problem.total is not None,
        is_penalty_undecided=problem.is_penalty_undecided,
        solver=core.Solver[asked.solver],
        tol=asked.tol,
        max_iter=asked.max_iter,
    )
    has_all_data = isinstance(weights, DiagonalWeights | None) and not problem.missing
    return _with_wide_traits(traits, A, L, has_all_data) if dtype is DOUBLE else traits


def _reuses_set_up(problem: Problem, method: Tikhonov) -> bool:
    """Whether these are a few columns of a stream, with bounds alone on a factorization."""
    F = problem.A
    if not isinstance(F, Factorization) or problem.bounds is None or method.solver != "auto":
        return False
    is_small = F.shape[1] <= core.most_for_bounded and F.rank > 0
    is_small = is_small and not problem.is_penalty_undecided
    return (
        is_small
        and problem.columns <= _MOST_STREAMED
        and problem.G is None
        and problem.total is None
    )


def _plan_filter(problem: Problem, method: Filter | Tikhonov) -> Route:
    dtype = scalar_type(problem, DOUBLE)
    is_free = isinstance(method, Filter) or (method.solver == "auto" and not problem.is_constrained)
    if is_free and isinstance(problem.A, Factorization):
        return Route("svd", method, dtype, "svd")  # it leaves no choice, and microseconds count
    if isinstance(method, Tikhonov) and _reuses_set_up(problem, method):
        return Route("bounded", method, dtype, "stacked")

    planned = core.plan(_traits(problem, method, dtype), isinstance(method, Tikhonov))
    chooser = planned["chooser"]
    has_chooser = chooser is not None

    def without_constraints(kernel: core.Kernel) -> Route:
        if kernel not in _FILTER_KERNELS:
            tol, steps = planned["hybrid_tolerance"], planned["hybrid_steps"]
            options: dict[str, Any] = {"tol": None if math.isnan(tol) else tol}
            iterate = (
                partial(core.solve_wide, kernel=kernel, precedes_constraints=has_chooser)
                if kernel in _WIDE_KERNELS
                else getattr(core, kernel.name)
            )
            iteration = Iteration(method.name, method.choice, iterate, options, steps, uses_L=True)
            if kernel in _WIDE_KERNELS:
                return Route("wide", iteration, dtype, kernel.name)
            return _plan_iteration(problem, iteration, kernel.name)
        if has_chooser and problem.is_penalty_undecided:
            return Route(
                "svd", Filter(method.name, "before_constraints", method.choice), dtype, "svd"
            )
        solver = planned["basis"].name if kernel is core.Kernel.transform else "svd"
        return Route(kernel.name, method, dtype, solver)

    if planned["kernel"] is not core.Kernel.stacked:
        return without_constraints(planned["kernel"])
    assert isinstance(method, Tikhonov)
    # Single precision is for an iteration that was asked for, or that the size of A calls for.
    is_double = planned["solver"] is core.Solver.stacked or (
        method.solver == "auto" and affords_svd(problem.A)
    )
    return Route(
        "stacked",
        replace(method, tol=planned["stack_tolerance"], max_iter=planned["stack_steps"]),
        dtype if is_double else scalar_type(problem),
        planned["solver"].name,
        None if chooser is None else without_constraints(chooser),
        allowed_error=planned["allowed_error"],
    )


def _plan_iteration(problem: Problem, method: Iteration, solver: str | None) -> Route:
    # The standard form of a penalty loses too many digits for single precision.
    dtype = scalar_type(problem, SINGLE if problem.L is None else DOUBLE)
    is_small = math.prod(problem.A.shape) <= _CHEAP_ENTRIES
    with_rows = method.rows == "needed" or (method.rows == "helpful" and is_small)
    return Route("iteration", method, dtype, solver, with_rows=with_rows)


def penalty_matrix(problem: Problem, method: Proximal) -> Operator | None:
    """An operator whose normal matrix is that of the penalty's K. None is the identity."""
    if method.name != "tv":
        return problem.L
    grid = method.options["shape"]
    return difference(grid, 1 if max(grid) > 1 else 0, step=method.options["step"])


def _plan_proximal(problem: Problem, method: Proximal) -> Route:
    is_admm = method.name != "richardson_lucy"
    is_small = is_admm and math.prod(problem.A.shape) <= _SMALL_ENTRIES
    dtype = scalar_type(problem, DOUBLE if is_small else SINGLE)
    if is_admm:  # the kernel checks too, but its transform alone would take seconds to set up
        least = core.proximal_vectors * max(problem.A.shape) * dtype.itemsize
        require_memory(least, "the solver", "work on smaller tiles, or in single precision")
    with_transform = (
        is_admm
        and isinstance(problem.weights, DiagonalWeights | None)
        and has_transform(problem.A, penalty_matrix(problem, method))
    )
    solver = "admm" if is_admm else None
    return Route("proximal", method, dtype, solver, with_transform=with_transform)
