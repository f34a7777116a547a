"""Carries out a plan: puts a problem in the form that its kernel takes, and calls it."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._plan import Plan, penalty_matrix, pilot_problem, scalar_type
from .._problem.methods import (
    Filter,
    Iteration,
    IterationInputs,
    ModifiedTsvd,
    Proximal,
    ProximalInputs,
    Tikhonov,
    for_columns,
)
from .._problem.problem import Problem
from .._problem.types import DOUBLE, Array, DType, Outcome, PerColumn, Shape
from .._problem.weights import DiagonalWeights
from .._spectral.factorization import Factorization, decompose, precision_of, require_svd_memory
from .._spectral.preconditioners import FastTransform
from .._spectral.transformed import Transformed
from ..operators._base import Operator
from ..operators._beams import Beam
from ..operators._wrappers import with_rows
from .native import core
from .progress import Tick

#: So many columns repay a solver's set-up many times over.
_SLICE = 2**14


def factorized(problem: Problem) -> Problem:
    """The same problem, with a Factorization for A."""
    if isinstance(problem.A, Factorization):
        return problem
    return problem._replace(A=decompose(problem.A, problem.L, problem.weights))


def direct_inputs(
    problem: Problem, dtype: DType
) -> tuple[core.Factorization, Array, Array | None, PerColumn | None, int, Shape]:
    """The arguments with which the extension's functions on a factorization begin."""
    A, b, weights = problem.A, problem.b, problem.weights
    F = A if isinstance(A, Factorization) else decompose(A, problem.L, weights)
    if weights is None and problem.guess is None and b.dtype is dtype:
        return F._kernel(dtype), b, None, problem.noise_std, 0, F._output
    b, prior = problem.weighted_data(dtype), problem.guess_as(dtype)
    layout = F._output if len(b) == F.shape[0] else b.shape[:1]
    return F._kernel(dtype), b, prior, problem.weighted_noise(), problem.missing, layout


def _svd(problem: Problem, plan: Plan, tick: Tick) -> Outcome:
    method: Filter = plan.method
    choice = method.choice
    if method.from_spectrum is not None:
        problem = factorized(problem)
        assert isinstance(problem.A, Factorization)
        choice = method.from_spectrum(problem.A._singular_values())
    return core.solve_direct(*direct_inputs(problem, plan.dtype), method.kind, choice)


def _bidiagonal(problem: Problem, plan: Plan, tick: Tick) -> Outcome:
    """The SVD takes over where the entries turn out to have a symmetry or a deficient rank."""
    A = problem.operator()
    require_svd_memory(A)
    entries = A._entries().astype(plan.dtype, copy=False)
    precision = precision_of(A)
    if factors := core.factorize_if_cheap(entries, precision):
        return _svd(problem._replace(A=Factorization(factors, A, None, None)), plan, tick)
    b = np.ascontiguousarray(problem.b.ravel(), plan.dtype)
    outcome = core.tikhonov_by_bidiagonalization(
        entries, b, plan.method.choice, problem.noise_std, precision
    )
    return outcome or _svd(problem, plan, tick)


def _transform(problem: Problem, plan: Plan, tick: Tick) -> Outcome:
    method: Filter = plan.method
    assert plan.basis is not None
    transformed = Transformed(problem.operator(), plan.basis, plan.dtype.kind == "c")
    choice = method.choice
    if method.from_spectrum is not None:
        choice = method.from_spectrum(transformed.singular_values())
    b, prior = problem.weighted_data(plan.dtype), problem.guess_as(plan.dtype)
    return transformed.filter(b, prior, problem.noise_std, method.kind, choice)


def _mtsvd(problem: Problem, plan: Plan, tick: Tick) -> Outcome:
    method: ModifiedTsvd = plan.method
    inputs = direct_inputs(problem, plan.dtype)
    return core.mtsvd(*inputs, with_rows(method.L)._kernel(plan.dtype), method.choice)


def _stack(problem: Problem, plan: Plan, tick: Tick) -> Outcome:
    """A slice of the batch at a time, since a rule first solves each without its constraints."""
    if problem.columns <= _SLICE:
        return _stack_slice(problem, plan, tick)
    x = np.empty((problem.A.shape[1], problem.columns), plan.dtype, order="F")
    reports = np.empty(problem.columns, core.report_type)
    for first in range(0, problem.columns, _SLICE):
        columns = np.arange(first, min(first + _SLICE, problem.columns))
        own = replace(plan, method=for_columns(plan.method, columns))
        x[:, columns], reports[columns], _ = _stack_slice(problem.select(columns), own, tick)
    return x, reports, None


def _stack_slice(problem: Problem, plan: Plan, tick: Tick) -> Outcome:
    method: Tikhonov = plan.method
    assert plan.solver is not None
    unconstrained = None
    if plan.chooser is not None:
        unconstrained = execute(problem.unconstrained(), plan.chooser, tick)[1]
    return core.solve_stack(
        problem.operator()._kernel(plan.dtype),
        problem.weighted_data(plan.dtype),
        method.choice,
        unconstrained=unconstrained,
        L=_kernel_of(problem.L, plan.dtype),
        prior=problem.guess_as(plan.dtype),
        noise_std=problem.weighted_noise(),
        missing=problem.missing,
        bounds=problem.bounds,
        G=problem.G,
        total=problem.total,
        solver=core.Solver[plan.solver],
        tol=method.tol,
        allowed_error=plan.allowed_error,
        max_iter=method.max_iter,
        progress=tick,
    )


def _iteration_inputs(
    problem: Problem, plan: Plan, A: Operator, L: Operator | None, tick: Tick
) -> IterationInputs:
    method: Iteration | Proximal = plan.method
    return IterationInputs(
        A=A._kernel(plan.dtype),
        L=_kernel_of(L, plan.dtype),
        b=problem.weighted_data(plan.dtype),
        choice=method.choice,
        steps=method.steps if isinstance(method, Iteration) else None,
        x0=problem.guess_as(plan.dtype),
        noise_std=problem.weighted_noise(),
        missing=problem.missing,
        bounds=problem.bounds,
        layout=A._output,
        max_iter=method.max_iter or 0,
        callback=_watcher(problem, method),
        progress=tick,
    )


def _iteration(problem: Problem, plan: Plan, tick: Tick) -> Outcome:
    method: Iteration = plan.method
    A, L = problem.operator(), problem.L if method.uses_L else None
    if plan.with_rows:
        A = with_rows(A)
    inputs = _iteration_inputs(problem, plan, A, L, tick)
    x, reports, history = method.kernel(inputs, **method.options)
    return x.astype(scalar_type(problem), copy=False), reports, history


def _proximal(problem: Problem, plan: Plan, tick: Tick) -> Outcome:
    method: Proximal = plan.method
    own, background, transform = problem, method.background, None
    if plan.with_transform:  # the weights stay apart, so that A keeps its structure
        own = problem._replace(weights=None)
        weights = problem.weights.values if isinstance(problem.weights, DiagonalWeights) else None
        K = penalty_matrix(problem, method)
        transform = FastTransform(own.operator(), K, plan.dtype.kind == "c", weights)
    elif background is not None and problem.weights is not None:
        background = problem.weights.times_data(background)

    def pilot(b: Array, noise_std: float) -> Array:
        assert plan.chooser is not None
        noise = None if math.isnan(noise_std) else noise_std
        one = pilot_problem(problem, method)._replace(b=b, noise_std=noise)
        return execute(one, plan.chooser)[1]

    inputs = _iteration_inputs(own, plan, own.operator(), problem.L, tick)
    inputs = inputs._replace(noise_std=problem.weighted_noise(), missing=problem.missing)
    extras = ProximalInputs(
        method.misfit, background, method.tol, transform, pilot if plan.chooser else None
    )
    x, reports, history = getattr(core, method.name)(inputs, extras, **method.options)
    return x.astype(scalar_type(problem), copy=False), reports, history


def _fbp(problem: Problem, plan: Plan, tick: Tick) -> Outcome:
    A = problem.operator()._kernel(plan.dtype)
    return core.fbp(A, problem.weighted_data(plan.dtype), plan.method.window)


def _kernel_of(L: Operator | None, dtype: DType) -> core.Operator | None:
    return None if L is None else L._kernel(dtype)


def _watcher(problem: Problem, method: Iteration | Proximal) -> Callable[[Array], bool] | None:
    """Gives the user's callback x in the layout of the result. Only True stops the iteration."""
    if (callback := method.callback) is None:
        return None
    layout = (-1,) if problem.batch is None else problem.A._input

    def watch(x: Array) -> bool:
        answer = callback(x.reshape(layout))
        return answer is True or answer is np.True_

    return watch


_KERNELS = {
    "svd": _svd,
    "bidiagonal": _bidiagonal,
    "transform": _transform,
    "mtsvd": _mtsvd,
    "stack": _stack,
    "iteration": _iteration,
    "proximal": _proximal,
    "fbp": _fbp,
}


def _hides_geometry(problem: Problem, plan: Plan) -> bool:
    """Whether the kernel gets something else than A, and so cannot check a scan's axis itself."""
    return problem.weights is not None or plan.kernel in ("svd", "mtsvd")


def execute(problem: Problem, plan: Plan, tick: Tick = None) -> Outcome:
    """`tick` is called after each step of an iterative kernel."""
    outcome = _KERNELS[plan.kernel](problem, plan, tick)
    if isinstance(problem.A, Beam) and _hides_geometry(problem, plan):
        sinograms = np.ascontiguousarray(problem.b.real, DOUBLE)
        core.review_axis(problem.A._geometry(), sinograms, problem.missing, outcome[1])
    return outcome
