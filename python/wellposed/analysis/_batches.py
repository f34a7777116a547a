"""An analysis for each problem of a batch, a volume or a stack."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from .._problem.arguments import as_model
from .._problem.definition import Definition
from .._problem.own import Stack, is_stack
from .._problem.problem import Model, Problem
from .._problem.slabs import data_factors
from .._problem.types import Array, Shape
from .._problem.volume import as_array, broadcast_check
from .._runtime.memory import require_memory
from .._runtime.solution import Solution, axis_of, definition_of
from ..operators._wrappers import is_dask_array


def is_batch(A: Any, lam: Any, k: Any = None) -> bool:
    values = lam.residual_norm if isinstance(lam, Solution) else k if lam is None else lam
    return np.ndim(values) > 0 or is_stack(A)


class Batch:
    """The problems of a Solution, or of an array of λ or k. Their numbers are row-major."""

    def __init__(self, A: Any, lam: Any, k: Any = None) -> None:
        self._lam, self._k = lam, k
        self._last: tuple[int, tuple[Any, Any, Any]] | None = None
        self.solution = lam if isinstance(lam, Solution) else None
        if self.solution and is_dask_array(self.solution.x):
            raise ValueError(
                "an analysis needs a Solution that is not lazy; solve for the part that you need"
            )
        self.matrices = np.asarray(as_array("A", A)) if is_stack(A) else None
        self.model: Model | None = as_model(A) if self.matrices is None else None
        self.definition = definition_of(lam) or Definition()
        given = self.solution.residual_norm if self.solution else k if lam is None else lam
        self.shape: Shape = np.shape(given)
        self.axis = axis_of(self.solution) if self.solution else None
        if self.matrices is not None:
            stacked = self.matrices.shape[:-2]
            self.shape = self.shape if self.solution or self.shape else stacked
            leading = np.broadcast_to(0, stacked)
            broadcast_check("the stack A, with leading axes", leading, self.shape, "the batch")
        if self.axis is None and (self.matrices is not None or len(self.shape) > 1):
            self.axis = len(self.shape)
        self.size = math.prod(self.shape)
        if self.size == 0:
            raise ValueError(f"this batch, of shape {self.shape}, has no problem to analyse")
        self.is_solved = ~np.isnan(self.flat("lam", np.nan if given is None else given))

    def flat(self, name: str, values: Any) -> Array:
        """A number for each problem."""
        aligned = broadcast_check(name, as_array(name, values), self.shape, "the batch")
        return np.broadcast_to(aligned, self.shape).ravel()

    def parameters(self, name: str) -> Array:
        """All the λ, or all the k."""
        given = {"lam": self._lam, "k": self._k}[name]
        return self.flat(name, getattr(self.solution, name) if self.solution else given)

    def one(self, number: int) -> tuple[Any, Any, Any]:
        """The A, lam and k of one problem."""
        if self._last is None or self._last[0] != number:
            self._last = number, self._one(np.unravel_index(number, self.shape))
        return self._last[1]

    def _one(self, index: Any) -> tuple[Any, Any, Any]:
        A = self.model if self.matrices is None else self.rows(self.matrices, index, 2)
        if self.solution:
            return A, self.solution[index], self._k
        lam, k = (
            None if v is None else np.broadcast_to(v, self.shape)[index].item()
            for v in (self._lam, self._k)
        )
        return A, lam, k

    def data(self, b: Any, number: int) -> Any:
        """One problem's part of the b that was solved for, with any mask."""
        index = np.unravel_index(number, self.shape)
        if self.axis is None:
            if b.shape[b.ndim - len(self.shape) :] != self.shape:
                raise ValueError(
                    f"b of shape {b.shape} is not that of a batch of shape {self.shape}"
                )
            return b[(..., *index)]
        own = np.moveaxis(b[(None,) * (len(self.shape) + 1 - b.ndim)], self.axis, -1)
        broadcast_check("b", np.broadcast_to(0, own.shape[:-1]), self.shape, "the batch")
        data = own[tuple(min(at, side - 1) for at, side in zip(index, own.shape, strict=False))]
        return np.ma.masked_invalid(data)  # in a problem that was solved, these had no weight

    @cached_property
    def first(self) -> tuple[Any, Any, Any]:
        if not self.is_solved.any():
            raise ValueError("this batch has no problem that was solved")
        return self.one(int(self.is_solved.argmax()))

    def rows(self, values: Array, index: Any, own_axes: int = 1) -> Array:
        return np.asarray(np.broadcast_to(values, self.shape + values.shape[-own_axes:])[index])

    @cached_property
    def shares_weights(self) -> Array:
        """Which problems have the matrix and the weights that all have in common."""
        given = self.definition
        has_scales = given.scales is not None and given.scales.shape[1] > 1
        if self.matrices is not None or has_scales or given.own.keys() & {"weights", "deviations"}:
            return np.zeros(self.size, bool)
        gaps = given.own.get("gaps", None if given.gaps is None else given.gaps.T)
        return self.is_solved if gaps is None else self.is_solved & ~self.flat("gaps", gaps.any(-1))

    def problem(self, numbers: Array, L: Any, weights: Any) -> Problem:
        """Some problems as columns, with no data."""
        given, index = self.definition, np.unravel_index(numbers, self.shape)
        A = self.model or Stack(self.rows(np.asarray(self.matrices), index, 2))
        own = {
            name: self.rows(given.own[name], index).T
            for name in given.own.keys() & {"gaps", "weights", "deviations"}
        }
        scales = data_factors(own.get("weights"), own.get("deviations"))
        if self.axis is None:
            given = given.select(numbers, self.size)
        problem = given._replace(guess=None).restore(
            A, np.zeros((A.shape[0], len(numbers))), L, weights, None
        )
        return problem._replace(
            gaps=own.get("gaps", problem.gaps), scales=problem.scales if scales is None else scales
        )

    def gather(self, analyse: Callable[[int], Array], known: Array | None = None) -> Array:
        """Calls `analyse` for each problem that has no row in `known`, or has NaN there.

        Shorter results are padded with zeros, and a problem that was not solved gets NaN.
        """
        results = known
        is_due = self.is_solved if known is None else self.is_solved & np.isnan(known[:, :1]).any(1)
        for number in np.flatnonzero(is_due).tolist():
            one = np.asarray(analyse(number))
            if results is None or one.shape > results.shape[1:]:
                require_memory(self.size * one.nbytes, "the results", "analyse a part of the batch")
                wider = np.zeros((self.size, *one.shape), one.dtype)
                if results is not None:
                    wider[:, : results.shape[1]] = results
                results = wider
            results[number] = 0
            results[number, : len(one)] = one
        if results is None:
            raise ValueError("this batch has no problem that was solved")
        results[~self.is_solved] = np.nan
        return results

    def unfolded(self, results: Array) -> Array:
        """A vector for each problem lies as x does. A volume's matrices have the last two axes."""
        shaped = results.reshape(self.shape + results.shape[1:])
        own = list(range(len(self.shape), shaped.ndim))
        if self.axis is None:
            return np.moveaxis(shaped, own, range(len(own)))
        return np.moveaxis(shaped, -1, self.axis) if len(own) == 1 else shaped
