"""The arguments that all solvers share, checked once, and the way from them to a Solution."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np

from .._runtime.solution import LAM, Solution, batch_solution, single_solution
from .._spectral.bases import Basis, find_basis
from .._spectral.factorization import Factorization, decompose
from .._spectral.transformed import Transformed
from ..operators._base import Operator, flatten
from ..operators._distributed import Distributed
from ..operators._mask import Selection
from ..operators._wrappers import Dense, as_operator, as_penalty, is_dask_array
from ..rules import _as_rule
from . import checks
from .types import Array, Choice, DType, PerColumn, common_type
from .weights import DiagonalWeights, MatrixWeights, Weights, as_weights

#: What a kernel returns: x in flat columns, its table of reports, and any history.
Outcome: TypeAlias = tuple[Array, Array, Array | None]

_HISTORY_FIELDS = ("residual_norm", "solution_norm", "lam")


def as_model(A: Any) -> Operator | Factorization:
    if isinstance(A, Factorization):
        return A
    return Distributed(A) if is_dask_array(A) else as_operator("A", A)


def affords_svd(A: Operator | Factorization, columns: int = 1) -> bool:
    """Whether the SVD is likely to beat an iterative method, which must run for each column.

    A dense matrix gets more room, because its products are dear and its rank often low.
    """
    m, n = A.shape
    work = m * n * min(m, n) / min(columns, 20)
    if isinstance(A, Dense):
        return work <= 5000**3
    return isinstance(A, Factorization) or (work <= 1500**3 and m * n <= 2**25)


class Task:
    """One call's A, b, weights, prior, noise level and parameter, in the form the kernels take."""

    def __init__(
        self, A: Any, b: Any, weights: Any = None, noise_std: Any = None, L: Any = None
    ) -> None:
        self.A = A = as_model(A)
        self.weights: Weights | None = None
        self.L: Operator | None = None
        if isinstance(A, Factorization):
            if weights is not None or L is not None:
                raise ValueError(
                    "A is already factorized; give L and the weights to factorize instead"
                )
            self.weights, self.L = A._weights, A._L
        if weights is not None:
            self.weights = as_weights(weights, A._output, A.shape[0])
        if L is not None:
            self.L = as_penalty(L, A.shape[1])

        if isinstance(A, Selection):
            b = A.kept_part(b)

        #: Which entries of b are masked, if any are.
        self.gaps: Array | None = None
        if self.weights is None and type(b) is np.ndarray:
            b = checks.array("b", b)
        else:
            b = self._without_missing(b)
        #: `batch` is () or (K,) if b came in the layout of A's output, and None if it came flat.
        self.b, self.batch = flatten("b", b, A._output)
        self.columns: int = 1 if self.b.ndim == 1 else self.b.shape[1]
        self.noise_std: PerColumn | None = (
            None if noise_std is None else checks.per_column("noise_std", noise_std, self.columns)
        )
        self.guess: Array | None = None
        self.choice: Choice = 0.0
        self.rule: str | None = None
        #: k, for a method whose `choice` is λ.
        self.steps: PerColumn | None = None
        self.solver: str | None = None
        self._transformed: Transformed | None = None

    def _without_missing(self, b: Any) -> Array:
        """b with zeros where it is masked or has no weight."""
        masked = np.ma.is_masked(b)
        if masked:
            self.gaps = flatten("b", np.ma.getmaskarray(b), self.A._output)[0]
        b = checks.packed("b", b.filled(0) if masked else b)
        if isinstance(self.weights, DiagonalWeights) and self.weights.missing:
            flat = flatten("b", b, self.A._output)[0].copy()
            flat[self.weights.values == 0] = 0
            b = flat.reshape(b.shape)
        return checks.array("b", b)

    def set_guess(self, name: str, value: Any) -> None:
        """Takes a prior or a starting point: a number, one x, or one for each column."""
        if value is None:
            return
        guess = checks.array(name, value)
        if guess.ndim == 0:
            guess = np.full(self.A.shape[1], guess)
        self.guess = flatten(name, guess, self.A._input)[0]
        if self.guess.shape[1:] not in ((), (1,), (self.columns,)):
            raise ValueError(
                f"{name} must have one column, or as many as b ({self.columns}); "
                f"got shape {guess.shape}"
            )

    def set_parameter(self, name: str, value: Any, rule: Any, most: int | None = None) -> None:
        """Takes lam, or with `most` a whole number k. Without a value, `rule` is to choose it."""
        if value is None:
            chosen = _as_rule("auto" if rule is None else rule)
            self.choice, self.rule = chosen._spec, chosen.name
        elif rule is None or rule == "auto":
            self.choice = checks.per_column(name, value, self.columns, most)
        else:
            raise ValueError(f"give either {name} or a rule to choose it, not both")

    @property
    def missing(self) -> int:
        return 0 if self.weights is None else self.weights.missing

    def operator(self) -> Operator:
        """WA"""
        if isinstance(self.A, Factorization):
            return self.A._operator
        return self.A if self.weights is None else self.weights.times_operator(self.A)

    def basis(self) -> Basis | None:
        """A basis that diagonalizes the problem with no large SVD, if there is one."""
        return find_basis(self.A, self.L) if self.weights is None and self.gaps is None else None

    def decomposed(self) -> Factorization | Transformed:
        """The problem in the form that filters take."""
        if isinstance(self.A, Operator) and not self._transformed and (basis := self.basis()):
            parts = (self.A, self.b, self.b if self.guess is None else self.guess)
            is_complex = any(part.dtype.kind == "c" for part in parts)
            self._transformed, self.solver = Transformed(self.A, basis, is_complex), basis.name
        return self._transformed or self.factorization()

    def factorization(self) -> Factorization:
        if not isinstance(self.A, Factorization):
            self.A = decompose(self.A, self.L, self.weights)
        self.solver = "svd"
        return self.A

    def arrays(
        self, model: Operator | Factorization, least: DType | None = None
    ) -> tuple[Array, Array | None]:
        """Wb and the guess, in a scalar type that also holds `model`, L and `least`."""
        b, guess = self.b, self.guess
        dtype = model._type_with(b.dtype if least is None else common_type(b.dtype, least))
        if self.L is not None and self.L.dtype.kind == "c":
            dtype = self.L.dtype
        if guess is not None and guess.dtype.kind == "c":
            dtype = common_type(dtype, guess.dtype)
        if b.dtype is not dtype:
            b = b.astype(dtype, copy=False)
        if self.weights is not None:
            b = self.weights.times_data(b)
        return b, None if guess is None else guess.astype(b.dtype, copy=False)

    def run(self, method: str, kernel: Callable[[Task], Outcome]) -> Solution:
        x, table, steps = kernel(self) if self.gaps is None else self._run_with_gaps(kernel)
        layout = self.A._input
        history = {} if steps is None else dict(zip(_HISTORY_FIELDS, steps, strict=True))
        if history and np.isnan(table[:, LAM]).all():
            del history["lam"]
        if self.batch is not None and len(layout) > 1:
            x = x.reshape(layout + self.batch)
        elif x.ndim > self.b.ndim:
            x = x[:, 0]
        if self.b.ndim == 2:
            return batch_solution(x, method, self.solver, self.rule, table, history)
        if history:
            history = {name: values[:, 0] for name, values in history.items()}
        return single_solution(x, method, self.solver, self.rule, table, history)

    def _run_with_gaps(self, kernel: Callable[[Task], Outcome]) -> Outcome:
        outcomes = []
        for columns, part in self.parts_without_gaps():
            outcomes.append((columns, kernel(part)))
            self.solver = part.solver
        return merge(outcomes, self.columns)

    def parts_without_gaps(self) -> Iterator[tuple[Array, Task]]:
        """The columns that have the same masked entries, and their task with zero weights there."""
        assert self.gaps is not None
        if isinstance(self.weights, MatrixWeights):
            raise ValueError("b cannot have masked entries when the weights are a matrix")
        scale = 1.0 if self.weights is None else self.weights.values
        groups: dict[bytes, list[int]] = {}
        for j, column in enumerate(self.gaps.reshape(len(self.b), -1).T):
            groups.setdefault(column.tobytes(), []).append(j)
        for pattern, members in groups.items():
            columns, gaps = np.array(members), np.frombuffer(pattern, bool)
            part = self.select(columns)
            if isinstance(self.A, Factorization):
                part.A, part.b = self.A._operator, part.arrays(self.A)[0]  # both are weighted
                part.weights = DiagonalWeights(1.0 * (scale * ~gaps > 0))
            else:
                part.weights = DiagonalWeights(scale * ~gaps)
            yield columns, part

    def select(self, columns: Array) -> Task:
        """The same task for some of its columns."""
        part = copy.copy(self)
        part.b, part.columns = self.b.reshape(len(self.b), -1)[:, columns], len(columns)
        part.gaps = None
        if self.guess is not None and self.guess.shape[1:] == (self.columns,):
            part.guess = self.guess[:, columns]
        for name in ("noise_std", "choice", "steps"):
            if isinstance(values := getattr(self, name), np.ndarray):
                setattr(part, name, values[columns])

        return part


def merge(parts: list[tuple[Array, Outcome]], count: int) -> Outcome:
    """One outcome from those for disjoint sets of columns."""
    first_x, first_table, _ = parts[0][1]
    x = np.empty((len(first_x), count), first_x.dtype, order="F")
    table = np.empty((count, first_table.shape[1]), order="F")
    histories = []
    for columns, (part_x, part_table, history) in parts:
        x[:, columns], table[columns] = part_x, part_table
        if history is not None:
            histories.append((columns, history))
    if not histories:
        return x, table, None
    fields, steps = len(histories[0][1]), max(history.shape[1] for _, history in histories)
    padded = np.full((fields, steps, count), np.nan)
    for columns, history in histories:
        padded[:, : history.shape[1], columns] = history
    return x, table, padded
