"""What the analyses share."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._plan import scalar_type
from .._problem import checks
from .._problem.arguments import as_model, as_problem
from .._problem.methods import Tikhonov
from .._problem.problem import Problem
from .._problem.types import Array, DType
from .._runtime.doubts import RegularizationWarning
from .._runtime.kernels import factorized
from .._runtime.run import run
from .._runtime.solution import Solution, definition_of
from .._solvers.direct import dsvd, tsvd
from .._solvers.tikhonov import tikhonov
from .._spectral.factorization import Factorization
from ..operators._automatic import signal_penalty
from ..rules import Auto

_FILTERS: dict[str, Callable[..., Solution]] = {"tikhonov": tikhonov, "tsvd": tsvd, "dsvd": dsvd}


def filter_named(method: str) -> Callable[..., Solution]:
    return _FILTERS[checks.one_of("method", method, _FILTERS)]


@contextmanager
def quiet() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RegularizationWarning)
        yield


def problem_as_posed(
    solution: object, A: Any, b: Any, L: Any, weights: Any, prior: Any = None
) -> Problem:
    """The problem that `solution` solves, if it is a Solution."""
    A = as_model(A)
    if definition := definition_of(solution):
        return definition.restore(A, b, L, weights, prior)
    return as_problem(A, b, L=L, weights=weights, prior=prior)


def problem_of(
    solution: object, A: Any, b: Any, L: Any, weights: Any, prior: Any = None
) -> Problem:
    """The same, with the penalty that it took for L="auto"."""
    return decided(problem_as_posed(solution, A, b, L, weights, prior), solution)


def decided(problem: Problem, solution: object) -> Problem:
    name = getattr(solution, "penalty", None)
    if not (problem.is_penalty_undecided and isinstance(name, str)):
        return problem
    A, L = problem.A, signal_penalty(name, problem.A.shape[1])
    return problem._replace(A=A._with_penalty(L) if isinstance(A, Factorization) else A, L=L)


def problem_without_data(solution: object, A: Any, L: Any, weights: Any) -> Problem:
    A = as_model(A)
    return problem_of(solution, A, np.zeros(A.shape[0]), L, weights)


def plain_problem(problem: Problem) -> Problem:
    """For a problem with one column."""
    for _, part in problem.plain_parts():
        return part
    raise ValueError("every datum is missing")


class Data:
    """One b, checked, with the factorization of its problem."""

    def __init__(self, problem: Problem, *, decides_penalty: bool = True) -> None:
        if problem.columns != 1:
            raise ValueError(f"b must be a single right-hand side, got {problem.columns} columns")
        self.problem = factorized(plain_problem(problem))
        if decides_penalty and problem.is_penalty_undecided:
            if not problem.b.any():
                raise ValueError(
                    "L='auto' depends on the data; pass the Solution in the place of lam"
                )
            with quiet():
                self.problem = decided(
                    self.problem,
                    run(
                        self.problem._replace(b=self.problem.b.ravel()),
                        Tikhonov("tikhonov", Auto()),
                    ),
                )
        assert isinstance(self.problem.A, Factorization)
        self.F: Factorization = self.problem.A
        self.dtype: DType = scalar_type(self.problem)
        self.b: Array = self.problem.b.ravel()
        self.prior = None if problem.guess is None else problem.guess.ravel()

    def residual(self) -> Array:
        """W(b − A·prior)"""
        b = self.problem.weighted_data(self.dtype).ravel()
        return b if self.prior is None else b - self.F._operator.matvec(self.prior)

    def coefficients(self) -> Array:
        """uᵢᴴW(b − A·prior), up to the rank."""
        beta: Array = self.F.U[:, : self.F.rank].conj().T @ self.residual()
        return beta

    def solve(self, method: str, **options: Any) -> Solution:
        with quiet():
            return filter_named(method)(
                self.F, self.b, prior=self.prior, noise_std=self.problem.noise_std, **options
            )
