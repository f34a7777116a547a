"""What the analyses share."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .._problem import checks
from .._problem.problem import Task
from .._problem.types import Array
from .._runtime.solution import RegularizationWarning, Solution
from .._solvers.direct import dsvd, tsvd
from .._solvers.tikhonov import tikhonov
from .._spectral.factorization import Factorization

_FILTERS: dict[str, Callable[..., Solution]] = {"tikhonov": tikhonov, "tsvd": tsvd, "dsvd": dsvd}


def filter_named(method: str) -> Callable[..., Solution]:
    return _FILTERS[checks.one_of("method", method, _FILTERS)]


@contextmanager
def quiet() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RegularizationWarning)
        yield


class Data:
    """One b, checked, with the factorization of its problem."""

    def __init__(
        self, A: Any, b: Any, L: Any, weights: Any, prior: Any = None, noise_std: Any = None
    ) -> None:
        self.task = task = Task(A, b, weights, noise_std, L)
        if task.columns != 1:
            raise ValueError(f"b must be a single right-hand side, got {task.columns} columns")
        task.set_guess("prior", prior)
        if task.gaps is not None:
            self.task = task = next(task.parts_without_gaps())[1]
        self.F: Factorization = task.factorization()
        self.b: Array = task.b.ravel()
        self.prior = None if task.guess is None else task.guess.ravel()

    def residual(self) -> Array:
        """W(b − A·prior)"""
        b = self.task.arrays(self.F)[0].ravel()
        return b if self.prior is None else b - self.F._operator.matvec(self.prior)

    def coefficients(self) -> Array:
        """uᵢᴴW(b − A·prior), up to the rank."""
        beta: Array = self.F.U[:, : self.F.rank].conj().T @ self.residual()
        return beta

    def solve(self, method: str, **options: Any) -> Solution:
        with quiet():
            return filter_named(method)(
                self.F, self.b, prior=self.prior, noise_std=self.task.noise_std, **options
            )
