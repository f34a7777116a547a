"""Methods that repeat one and the same step: Landweber's, SIRT and ART."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.arguments import as_problem
from .._problem.methods import Callback, as_iteration
from .._problem.types import DOUBLE, Array, Bounds, MatrixLike
from .._runtime.native import core
from .._runtime.registry import solver
from .._runtime.run import run
from .._runtime.solution import Solution
from ..rules import Rule


class _Shaping(NamedTuple):
    """Coefficients, with the constant term first."""

    numerator: Array
    denominator: Array


def _as_shaping(shaping: Any) -> _Shaping:
    if not isinstance(shaping, tuple | list) or len(shaping) != 2:
        raise TypeError(
            "shaping must be a pair (numerator, denominator) of polynomial coefficients, constant "
            f"term first, such as ([1], [0.01, 1]) for 1/(0.01 + t); got {shaping!r}"
        )
    lists = (
        p.convert().coef if isinstance(p, np.polynomial.Polynomial) else np.ravel(p)
        for p in shaping
    )
    return _Shaping(*(checks.vector("shaping", p, real=True).astype(DOUBLE) for p in lists))


@solver("k", "iterative")
def landweber(
    A: MatrixLike,
    b: ArrayLike,
    k: ArrayLike | None = None,
    *,
    relax: float | str | None = None,
    shaping: tuple[ArrayLike, ArrayLike] | None = None,
    bounds: Bounds | None = None,
    rule: str | Rule = "auto",
    x0: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    noise_std: ArrayLike | None = None,
    max_iter: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> Solution:
    """Landweber's method: x += ω F(AᴴA) Aᴴ(b − Ax), with filter factors 1 − (1 − ωσ²F(σ²))ᵏ.

    See Landweber, Amer. J. Math. 73 (1951).

    Parameters
    ----------
    relax : ω, between 0 and 2/σ₁². The default is 1/σ₁², or 1 with `shaping`. "line" takes the ω
        that lowers the residual most at each step, which is steepest descent.
    shaping : Strand's rational function F, as the coefficients of its numerator and denominator,
        constant term first. ([1], [μ, 1]) is 1/(μ + t): iterated Tikhonov. The default is F = 1.
    bounds : (lo, hi), to which x is clipped after each step.

    The other arguments are those of `cgls`.

    Examples
    --------
    >>> wp.landweber(np.diag([2.0, 0.5]), [2, 1], 1, relax=0.25).x
    array([1.   , 0.125])
    """
    problem = as_problem(A, b, x0=x0, weights=weights, noise_std=noise_std, bounds=bounds)
    if isinstance(relax, str):
        checks.one_of("relax", relax, ("line",))
    elif relax is not None:
        relax = checks.number("relax", relax, strict=True)
    options = {"relax": relax, "shaping": None if shaping is None else _as_shaping(shaping)}
    method = as_iteration(core.landweber, options, problem, k, rule, max_iter, callback, progress)
    return run(problem, method)


@solver("k", "iterative")
def sirt(
    A: MatrixLike,
    b: ArrayLike,
    k: ArrayLike | None = None,
    *,
    variant: str = "sart",
    relax: float | None = None,
    bounds: Bounds | None = None,
    rule: str | Rule = "auto",
    x0: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    noise_std: ArrayLike | None = None,
    max_iter: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> Solution:
    """The simultaneous iterative reconstruction technique: x += ω D AᴴM(b − Ax).

    An operator that does not know its rows is formed as a dense matrix first. For "sart" a large
    one is not. Two products give its sums if no entry is negative, as in tomography. Otherwise they
    take a product for each row, which is refused beyond about 30,000 rows.

    In "cimmino", "cav" and "drop", M cancels the size of a row's weight, which then enters only the
    residual norm. A weight of zero still leaves the datum out.

    See Hansen and Jørgensen, Numer. Algorithms 79 (2018).

    Parameters
    ----------
    variant : the diagonals of D and M, with aᵢ a row and sⱼ the count of non-zeros in column j.
        "sart": 1/Σᵢ|aᵢⱼ| and 1/Σⱼ|aᵢⱼ|. "cimmino": 1 and 1/(m‖aᵢ‖²). "cav": 1 and 1/Σⱼ sⱼ|aᵢⱼ|².
        "drop": 1/sⱼ and 1/‖aᵢ‖².
    relax : ω, between 0 and 2/ρ for the spectral radius ρ of DAᴴMA. The default is 1.9/ρ.
    max_iter : the default is 10,000, since data with 1% noise take some thousands of steps.
    bounds : (lo, hi), to which x is clipped after each step.

    The other arguments are those of `cgls`.

    Examples
    --------
    >>> wp.sirt([[1, 1], [0, 2]], [2, 2], 1, relax=1).x
    array([1., 1.])
    """
    problem = as_problem(A, b, x0=x0, weights=weights, noise_std=noise_std, bounds=bounds)
    options = {
        "variant": checks.member("variant", variant, core.SirtVariant),
        "relax": None if relax is None else checks.number("relax", relax, strict=True),
    }
    controls = (max_iter, callback, progress, core.sirt_steps)
    method = as_iteration(core.sirt, options, problem, k, rule, *controls)
    method.rows = "helpful" if variant == "sart" else "needed"
    return run(problem, method)


@solver("k", "iterative")
def art(
    A: MatrixLike,
    b: ArrayLike,
    k: ArrayLike | None = None,
    *,
    relax: float = 1.0,
    order: str = "cyclic",
    bounds: Bounds | None = None,
    seed: int | np.random.Generator | None = None,
    rule: str | Rule = "auto",
    x0: ArrayLike | None = None,
    weights: MatrixLike | None = None,
    noise_std: ArrayLike | None = None,
    max_iter: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> Solution:
    """Kaczmarz's method: for each non-zero row aᵢ in turn, x += ω (bᵢ − aᵢx) aᵢᴴ / ‖aᵢ‖².

    An operator that does not know its rows is formed as a dense matrix first. The size of a row's
    weight does not change its step; it enters only the residual norm.

    See Kaczmarz (1937), and Gordon, Bender and Herman, J. Theor. Biol. 29 (1970).

    Parameters
    ----------
    k : the number of sweeps. Leave it out, and `rule` stops the iteration.
    relax : ω, between 0 and 2. Noisy data want a small one, such as 0.2.
    order : one sweep takes the rows "cyclic" (first to last), "symmetric" (that, and back again) or
        "random" (each once, in a new order).
    bounds : (lo, hi), to which x is clipped after each row.
    seed : makes the random order repeatable.

    The other arguments are those of `cgls`.

    Examples
    --------
    >>> wp.art([[1, 1], [1, -1]], [3, 1], 1).x
    array([2., 1.])
    """
    problem = as_problem(A, b, x0=x0, weights=weights, noise_std=noise_std, bounds=bounds)
    options = {
        "relax": checks.number("relax", relax, 0, 2, strict=True),
        "order": checks.member("order", order, core.RowOrder),
        "seed": int(checks.generator(seed).integers(2**63)) if order == "random" else 0,
    }
    method = as_iteration(core.art, options, problem, k, rule, max_iter, callback, progress)
    method.rows = "needed"
    return run(problem, method)
