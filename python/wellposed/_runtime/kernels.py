"""Follows a route: puts a problem in the form that its kernel takes, and calls it."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from .._plan import Route, penalty_matrix, scalar_type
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
from .._problem.own import Stack
from .._problem.problem import Problem
from .._problem.types import DOUBLE, Array, DType, Outcome, PerColumn, Shape, common_type
from .._problem.weights import diagonal_of
from .._spectral.factorization import Factorization, decompose, precision_of, require_svd_memory
from .._spectral.preconditioners import FastTransform
from .._spectral.structure import as_structured
from ..operators._base import Operator
from ..operators._beams import Beam
from ..operators._convolution import Convolution
from ..operators._wrappers import with_rows
from ..rules import Rule
from .native import core
from .progress import Tick
from .stacks import stack_inputs
from .threads import serial_blas

#: So many columns repay a solver's set-up many times over.
_SLICE = 2**14

#: For smaller matrices the BLAS starts no threads, which in a stack would compete with ours.
_LEAST_FOR_BLAS_THREADS = 64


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


def _svd(problem: Problem, route: Route, tick: Tick) -> Outcome:
    method: Filter = route.method
    choice = method.choice
    if method.from_spectrum is not None:
        problem = factorized(problem)
        assert isinstance(problem.A, Factorization)
        choice = method.from_spectrum(problem.A._singular_values())
    return core.solve_direct(*direct_inputs(problem, route.dtype), method.kind, choice)


def _bidiagonal(problem: Problem, route: Route, tick: Tick) -> Outcome:
    A, b = problem.operator(), np.ascontiguousarray(problem.b.ravel(), route.dtype)
    require_svd_memory(A)
    entries = A._entries().astype(route.dtype, copy=False)
    return core.tikhonov_by_bidiagonalization(
        entries, b, route.method.choice, problem.noise_std, precision_of(A)
    )


def _transform(problem: Problem, route: Route, tick: Tick) -> Outcome:
    method: Filter = route.method
    structured = as_structured(problem.A, problem.L, route.dtype)
    assert structured is not None
    return core.solve_by_transform(
        structured,
        problem.weighted_data(route.dtype),
        problem.guess_as(route.dtype),
        problem.noise_std,
        problem.A._output,
        method.kind,
        method.from_spectrum or method.choice,
    )


def _mtsvd(problem: Problem, route: Route, tick: Tick) -> Outcome:
    method: ModifiedTsvd = route.method
    inputs = direct_inputs(problem, route.dtype)
    return core.mtsvd(*inputs, with_rows(method.L)._kernel(route.dtype), method.choice)


def _stacked(problem: Problem, route: Route, tick: Tick) -> Outcome:
    """A slice of the batch at a time, since a rule first solves each without its constraints."""
    if problem.columns <= _SLICE:
        return _stacked_slice(problem, route, tick)
    x = np.empty((problem.A.shape[1], problem.columns), route.dtype, order="F")
    reports = np.empty(problem.columns, core.report_type)
    for first in range(0, problem.columns, _SLICE):
        columns = np.arange(first, min(first + _SLICE, problem.columns))
        own = replace(route, method=for_columns(route.method, columns))
        x[:, columns], reports[columns], _ = _stacked_slice(problem.select(columns), own, tick)
    return x, reports, None


def _stacked_slice(problem: Problem, route: Route, tick: Tick) -> Outcome:
    method: Tikhonov = route.method
    assert route.solver is not None
    unconstrained = None
    if route.chooser is not None:
        unconstrained = execute(problem.unconstrained(), route.chooser, tick)[1]
    return core.solve_stacked(
        problem.operator()._kernel(route.dtype),
        problem.weighted_data(route.dtype),
        method.choice,
        unconstrained=unconstrained,
        L=_kernel_of(problem.L, route.dtype),
        prior=problem.guess_as(route.dtype),
        noise_std=problem.weighted_noise(),
        missing=problem.missing,
        bounds=problem.bounds,
        G=problem.G,
        total=problem.total,
        solver=core.Solver[route.solver],
        tol=method.tol,
        allowed_error=route.allowed_error,
        max_iter=method.max_iter,
        progress=tick,
        start=problem.start_as(route.dtype),
    )


def _bounded(problem: Problem, route: Route, tick: Tick) -> Outcome:
    F, choice = problem.A, route.method.choice
    assert isinstance(F, Factorization)
    assert problem.bounds is not None
    factors, b, prior, noise_std, missing, layout = direct_inputs(problem, route.dtype)
    free = None
    if isinstance(choice, Rule):
        free = core.solve_direct(factors, b, prior, noise_std, missing, layout, "tikhonov", choice)[
            1
        ]
    solver = F._take_bounded_filter(problem.bounds)
    outcome = solver.solve(
        b, prior, noise_std, missing, choice, free, problem.start_as(route.dtype)
    )
    F._keep_bounded_filter(problem.bounds, solver)
    return outcome


def _stack(problem: Problem, route: Route, tick: Tick) -> Outcome:
    inputs = stack_inputs(problem, route)
    is_large = isinstance(problem.A, Stack) and min(problem.A.shape) > _LEAST_FOR_BLAS_THREADS
    with serial_blas if is_large and problem.columns > 1 else nullcontext():
        return core.solve_stack(inputs)


def _iteration_inputs(
    problem: Problem, route: Route, A: Operator, L: Operator | None, tick: Tick
) -> IterationInputs:
    method: Iteration | Proximal = route.method
    kernel = A._kernel(route.dtype)
    weights, is_survey = problem.weights, problem.A._is_survey
    diagonal, leverage = (
        (None, None) if weights is None else (weights.diagonal, weights.baseline_leverage)
    )
    if diagonal is not None or leverage is not None or is_survey:
        kernel = core.with_weighting(kernel, diagonal, leverage, is_survey)
    return IterationInputs(
        A=kernel,
        L=_kernel_of(L, route.dtype),
        b=problem.weighted_data(route.dtype),
        choice=method.choice,
        steps=method.steps if isinstance(method, Iteration) else None,
        x0=problem.guess_as(route.dtype),
        noise_std=problem.weighted_noise(),
        missing=problem.missing,
        bounds=problem.bounds,
        layout=A._output,
        max_iter=method.max_iter or 0,
        callback=_watcher(problem, method),
        progress=tick,
    )


def _iteration(problem: Problem, route: Route, tick: Tick) -> Outcome:
    method: Iteration = route.method
    A, L = problem.operator(), problem.L if method.uses_L else None
    if route.with_rows:
        A = with_rows(A)
    inputs = _iteration_inputs(problem, route, A, L, tick)
    x, reports, history = method.kernel(inputs, **method.options)
    return x.astype(scalar_type(problem), copy=False), reports, history


def _wide(problem: Problem, route: Route, tick: Tick) -> Outcome:
    method: Iteration = route.method
    inputs = _iteration_inputs(problem, route, problem.operator(), problem.L, tick)
    return method.kernel(inputs, **method.options)


def _proximal(problem: Problem, route: Route, tick: Tick) -> Outcome:
    method: Proximal = route.method
    own, background, transform = problem, method.background, None
    if route.with_transform:  # the weights stay apart, so that A keeps its structure
        own = problem._replace(weights=None)
        weights = diagonal_of(problem.weights)
        K = penalty_matrix(problem, method)
        transform = FastTransform(own.operator(), K, route.dtype.kind == "c", weights)
    elif background is not None and problem.weights is not None:
        background = problem.weights.times_data(background)

    inputs = _iteration_inputs(own, route, own.operator(), problem.L, tick)
    inputs = inputs._replace(noise_std=problem.weighted_noise(), missing=problem.missing)
    extras = ProximalInputs(
        method.misfit, background, method.tol, transform, problem.start_as(route.dtype)
    )
    x, reports, history = getattr(core, method.name)(inputs, extras, **method.options)
    return x.astype(scalar_type(problem), copy=False), reports, history


def _fbp(problem: Problem, route: Route, tick: Tick) -> Outcome:
    A = problem.operator()._kernel(route.dtype)
    return core.fbp(A, problem.weighted_data(route.dtype), route.method.window)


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
    "stacked": _stacked,
    "bounded": _bounded,
    "stack": _stack,
    "wide": _wide,
    "iteration": _iteration,
    "proximal": _proximal,
    "fbp": _fbp,
}


#: The operators that have usual mistakes.
_REVIEWED = (Beam, Convolution)


def _review_model(problem: Problem, route: Route, reports: Array) -> None:
    """For a kernel that gets something else than A, and so cannot ask whether A fits the data."""
    A, is_weighted = problem.A, problem.weights is not None
    if problem.missing or not (is_weighted or route.kernel in ("svd", "mtsvd", "transform")):
        return
    is_chosen = isinstance(route.method.choice, Rule)
    is_chosen = is_chosen and getattr(route.method, "background", None) is None
    if isinstance(A, Beam):
        dtype = common_type(problem.b.dtype, DOUBLE)
        kernel, b = A._make(dtype, stored=False), problem.b.astype(dtype, copy=False)
    elif (
        is_chosen
        and isinstance(A, Convolution)
        and len(A._input) > 1
        and not problem.splits_complex
    ):
        kernel, b = A._kernel(route.dtype), problem.b.astype(route.dtype, copy=False)
    else:
        return
    core.review_model(kernel, b, is_chosen, is_weighted, reports)


def execute(problem: Problem, route: Route, tick: Tick = None) -> Outcome:
    """`tick` is called after each step of an iterative kernel."""
    outcome = _KERNELS[route.kernel](problem, route, tick)
    if isinstance(problem.A, _REVIEWED):
        _review_model(problem, route, outcome[1])
    if problem.A._inactive is not None:
        outcome[0][problem.A._inactive] = 0
    return outcome
