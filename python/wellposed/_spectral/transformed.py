"""Filters a structured problem through a fast transform."""

import numpy as np
from scipy.linalg import norm

from .._problem.types import COMPLEX, DOUBLE, Array, Outcome, PerColumn, select_columns
from .._runtime.native import core
from ..operators import Operator
from ..rules import Rule
from .bases import Basis
from .factorization import precision_of

_BLOCK_ENTRIES = 2**20  # a batch is transformed this much at a time


class Transformed:
    """A and L in the basis that diagonalizes them."""

    def __init__(self, A: Operator, basis: Basis, is_complex: bool) -> None:
        self._A, self._basis, self._is_complex = A, basis, is_complex
        a, penalties = basis.prepare(is_complex)
        self._shape = a.shape
        self._dtype = COMPLEX if is_complex or a.dtype.kind == "c" else DOUBLE
        kind = core.ComplexDiagonalized if self._dtype == COMPLEX else core.RealDiagonalized
        flat = None if penalties is None else penalties.ravel()
        self._kernel = kind(
            a.astype(self._dtype, copy=False).ravel(), flat, basis.copies, precision_of(A)
        )

    def singular_values(self) -> Array:
        """As a factorization would list them: finite, descending, and up to the rank."""
        gamma = self._kernel.gamma()
        every = np.repeat(gamma, np.resize(self._basis.copies, gamma.size).astype(np.intp))
        return -np.sort(-every[(every > 0) & (every < np.inf)])

    def filter(
        self,
        b: Array,
        prior: Array | None,
        noise_std: PerColumn | None,
        method: str,
        choice: PerColumn | Rule,
    ) -> Outcome:
        """For the method "filtered", `choice` holds the factors."""
        A, b = self._A, b.reshape(len(b), -1)
        if prior is not None:
            prior = prior.reshape(len(prior), -1)
            b = b - A._multiply(prior)
        if method == "filtered":  # equal singular values take the factor of the first
            places = np.searchsorted(-self.singular_values(), -self._kernel.gamma())
            choice = np.append(np.asarray(choice), 0.0)[places]

        columns = b.shape[1]
        x = np.empty((columns, A.shape[1]), b.dtype)
        reports = np.empty(columns, core.report_type)
        width = max(1, _BLOCK_ENTRIES // max(A.shape))
        for first in range(0, columns, width):
            block = slice(first, first + width)
            items = np.ascontiguousarray(b[:, block].T).reshape(-1, *A._output)
            own = choice if method == "filtered" else select_columns(choice, block)
            solved, reports[block] = self._filter_block(
                items, method, own, select_columns(noise_std, block), prior is not None
            )
            x[block] = solved.reshape(len(items), -1)
        if prior is not None:
            x += prior.T
        return x.T, reports, None

    def _filter_block(
        self,
        b: Array,
        method: str,
        choice: PerColumn | Rule,
        noise_std: float | Array | None,
        has_prior: bool,
    ) -> tuple[Array, Array]:
        basis, count = self._basis, len(b)
        coefficients = np.ascontiguousarray(basis.analyze(b), self._dtype)
        outside: Array = np.zeros((count, 1))
        sizes: Array = np.zeros(count)
        if not basis.is_complete:
            outside = b.reshape(count, -1) - basis.data(coefficients).reshape(count, -1)
            sizes = np.array([norm(part) for part in outside])

        def residual(column: int, part: Array) -> Array:
            return np.asarray(
                basis.data(part.reshape(self._shape)).ravel() + outside[column], COMPLEX
            )

        reports = self._kernel.solve(
            coefficients.reshape(count, -1).T,
            b.reshape(count, -1).T,
            sizes,
            method,
            choice,
            noise_std,
            self._A._output,
            basis.frequencies(),
            self._is_complex,
            has_prior,
            residual,
            lambda f: basis.leverage(f.reshape(self._shape)).ravel(),
        )
        return basis.solution(coefficients), reports
