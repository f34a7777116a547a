"""What defined a Solution, short of A and b, so that an analysis describes that very solution."""

from __future__ import annotations

import copy
import pickle
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import norm

from .._spectral.factorization import Factorization
from ..operators._automatic import Undecided
from ..operators._base import Operator
from ..operators._wrappers import Dense, Sparse
from ..rules import Rule
from .arguments import as_model, as_problem
from .layered import LayeredWeights
from .methods import Iteration, Method, Proximal
from .problem import Problem
from .slabs import data_factors
from .types import Array, PerColumn, select_columns
from .volume import LIKE_X
from .weights import MatrixWeights, Weights

#: Two matrices count as the same if their products differ by less than single precision can tell.
_SAME = 1e-6
#: In the place of a checksum, for matrices that no user can change.
_OWNED = -1
#: The field of a Definition that each of a volume's own arrays goes into.
_FIELDS = {
    "gaps": "gaps",
    "weights": "scales",
    "deviations": "scales",
    "prior": "guess",
    "x0": "guess",
    "lower": "bounds",
    "upper": "bounds",
    "total": "total",
    "background": "background",
}


class Definition(NamedTuple):
    """From `define`."""

    #: The rule that was asked for. It may be None if its name says all.
    rule: Rule | None = None
    #: Those of an iterative method, such as `relax`.
    options: Mapping[str, Any] = {}
    L: Operator | None = None
    #: False if L came with a Factorization, and the method has no penalty.
    uses_L: bool = True
    weights: Weights | None = None
    gaps: Array | None = None
    guess: Array | None = None
    scales: Array | None = None
    bounds: Array | None = None
    G: Array | None = None
    total: PerColumn | None = None
    #: The name of the misfit, if the method is not linear in b for that or for its penalty.
    misfit: str | None = None
    background: Array | None = None
    #: Of L and W where they are the user's own arrays, which are too large to copy for each solve.
    #: None if the two are lost.
    checksum: int | None = _OWNED
    #: For a volume, what differs between its problems, as in `Volume.own`.
    own: Mapping[str, Array] = {}

    @property
    def is_penalty_undecided(self) -> bool:
        """Whether each problem has chosen its own."""
        return isinstance(self.L, Undecided) and self.uses_L

    @property
    def is_constrained(self) -> bool:
        has_own = "lower" in self.own or "total" in self.own
        return has_own or self.bounds is not None or self.G is not None or self.total is not None

    def with_own(self, own: Mapping[str, Array], m: int, most_copied: int) -> Definition:
        """From the definition of one slab, that of its whole volume.

        It refers to the caller's arrays if a copy would take more bytes than `most_copied`.
        """
        cleared: dict[str, Any] = {_FIELDS[name]: None for name in own.keys() & _FIELDS.keys()}
        kept = {name: own[name] for name in own.keys() & _FIELDS.keys()}
        if sum(values.nbytes for values in kept.values()) <= most_copied:
            kept = {name: np.array(values) for name, values in kept.items()}
        for name in kept.keys() & {"weights", "background"}:
            kept[name] = np.broadcast_to(kept[name], (*kept[name].shape[:-1], m))
        return self._replace(**(cleared | {"gaps": None}), own=kept)

    def of_one_problem(self, own: Mapping[str, Array], n: int) -> Definition:
        """For the problem of a volume whose own vectors these are."""
        fields: dict[str, Any] = {}
        for name, values in own.items():
            fields[_FIELDS[name]] = np.array(
                np.broadcast_to(values, n) if name in LIKE_X else values
            )
        if (factors := data_factors(own.get("weights"), own.get("deviations"))) is not None:
            fields["scales"] = factors[:, None].copy()
        if "bounds" in fields:
            fields["bounds"] = np.empty((n, 2), order="F")
            fields["bounds"].T[0], fields["bounds"].T[1] = own["lower"], own["upper"]
        if "background" in fields:
            fields["background"] = fields["background"][:, None]
        if "total" in fields:
            fields["total"] = own["total"].item()
        return self._replace(**fields, own={})

    def select(self, columns: Array, count: int) -> Definition:
        """For some of the `count` columns of a batch."""

        def own(values: Array | None) -> Array | None:
            varies = values is not None and values.shape[1:] == (count,)
            return values[:, columns] if values is not None and varies else values

        return self._replace(
            gaps=own(self.gaps),
            guess=own(self.guess),
            scales=own(self.scales),
            background=own(self.background),
            total=select_columns(self.total, columns),
        )

    def constrain(self, problem: Problem) -> Problem:
        """Adds the constraints to a restored problem with one column."""
        total = None if self.total is None else float(np.ravel(self.total)[0])
        return problem._replace(bounds=self.bounds, G=self.G, total=total)

    def restore(self, A: Any, b: Any, L: Any, weights: Any, prior: Any) -> Problem:
        """The problem that was solved, without its constraints.

        Any of L, weights and prior that is given overrides ours.
        """
        A = as_model(A)
        if isinstance(A, Factorization) and not (A._L or A._weights) and (self.L or self.weights):
            A = A._operator  # it lacks ours, but still stands for A itself
        if isinstance(A, Factorization):
            self._require_same(A)
        else:
            self._require_intact(L, weights)
            L, weights = self.L if L is None else L, self.weights if weights is None else weights
        problem = as_problem(A, b, L=L, weights=weights, prior=prior)
        return problem._replace(
            guess=_fitted(self.guess, problem) if prior is None else problem.guess,
            gaps=_fitted(self.gaps, problem) if problem.gaps is None else problem.gaps,
            scales=_fitted(self.scales, problem),
        )

    def _require_intact(self, L: Any, weights: Any) -> None:
        is_needed = (L is None and self.L) or (weights is None and self.weights)
        if is_needed and self.checksum not in (_OWNED, _checksum(self.L, self.weights)):
            raise ValueError(
                "the L or the weights of this Solution have been changed since the solve, or could "
                "not be pickled with it; give them again"
            )

    def _require_same(self, F: Factorization) -> None:
        agree = _is_same(F._L, self.L, F.shape) and _is_same(F._weights, self.weights, F.shape)
        if self.checksum is not None and not agree:
            raise ValueError(
                "this Solution has another L or other weights than the Factorization; pass the "
                "matrix itself as A"
            )

    def __reduce__(self) -> tuple[Any, ...]:
        """A Solution can be pickled even if it was made with an operator that cannot."""
        try:
            pickle.dumps((self.L, self.weights))
        except Exception:  # a user's object may raise anything
            stand_in = Dense(np.zeros((1, 1)))
            lost = self._replace(
                L=self.L and stand_in,
                weights=MatrixWeights(stand_in) if _matrix_of(self.weights) else self.weights,
                checksum=None,
            )
            return Definition, tuple(lost)
        return Definition, tuple(self)


_PLAIN = Definition()
_WITH_OPTIONS = (Iteration, Proximal)


def define(problem: Problem, method: Method) -> Definition:
    L, weights, gaps, guess = problem.L, problem.weights, problem.gaps, problem.guess
    rule = method.choice if isinstance(method.choice, Rule) else None
    is_plain = L is None and weights is None and gaps is None and guess is None
    is_plain = is_plain and problem.scales is None and problem.G is None and problem.total is None
    if is_plain and not (isinstance(method, _WITH_OPTIONS) or (rule and rule._options)):
        # The usual cases, in which microseconds count.
        return _PLAIN if problem.bounds is None else Definition(bounds=problem.bounds)
    checksum = _OWNED
    if (L is not None or weights is not None) and not isinstance(problem.A, Factorization):
        L = copy.deepcopy(L) if isinstance(L, Sparse) else L
        checksum = _checksum(L, weights)
    return Definition(
        rule,
        method.options if isinstance(method, Iteration) else {},
        L,
        method.uses_L if isinstance(method, Iteration) else True,
        weights,
        gaps,
        None if guess is None else guess.copy(),
        problem.scales,
        problem.bounds,
        problem.G,
        problem.total,
        method.misfit.name if isinstance(method, Proximal) else None,
        method.background if isinstance(method, Proximal) else None,
        checksum,
    )


def _matrix_of(weights: Weights | None) -> Operator | None:
    given = weights.given if isinstance(weights, LayeredWeights) else weights
    return given.matrix if isinstance(given, MatrixWeights) else None


def _checksum(L: Operator | None, weights: Weights | None) -> int:
    checksum = 0
    for matrix in (L, _matrix_of(weights)):
        if isinstance(matrix, Dense):
            checksum = zlib.crc32(matrix._matrix.ravel("K").data, checksum)
    return checksum


def _is_same(
    first: Operator | Weights | None, second: Operator | Weights | None, shape: tuple[int, int]
) -> bool:
    """Whether two penalties, or two sets of weights, give one irregular vector the same norm."""
    if first is second or first is None or second is None:
        return first is second
    if isinstance(first, Undecided) or isinstance(second, Undecided):
        return type(first) is type(second)

    def size(part: Operator | Weights) -> float:
        if isinstance(part, Operator):
            return float(norm(part._multiply(np.cos(np.arange(shape[1]) ** 2))))
        return float(norm(part.times_data(np.cos(np.arange(shape[0]) ** 2))))

    return abs(size(first) - size(second)) <= _SAME * size(first)


def _fitted(values: Array | None, problem: Problem) -> Array | None:
    """The values for each column of a batch, or for its first if the problem has another size."""
    if values is None or values.ndim == 1 or values.shape[1] == problem.columns:
        return values
    return np.broadcast_to(values[:, :1], (len(values), problem.columns))
