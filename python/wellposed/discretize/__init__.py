"""From a first-kind integral equation ∫K(s, t) f(t) dt = g(s) to a matrix problem."""

from ._common import Problem
from ._galerkin import Expansion, galerkin, sve
from ._quadrature import quadrature

__all__ = ["Expansion", "Problem", "galerkin", "quadrature", "sve"]
