from functools import partial

import numpy as np
import pytest
import scipy.fft
import skimage.data
from skimage.restoration import richardson_lucy

import peers
import wellposed as wp
from machine import in_fresh_process, peak_memory
from report import TABLES
from wellposed.operators import Convolution

LAM = 2e-3
#: Everyone runs until the objective is within this share of the least.
GAP = 1e-3
MOST_STEPS = 1000


def gradient(x):
    g = np.zeros((2, *x.shape))
    np.subtract(x[1:], x[:-1], out=g[0, :-1])
    np.subtract(x[:, 1:], x[:, :-1], out=g[1, :, :-1])
    return g


def gradient_adjoint(g):
    x = -g[0] - g[1]
    x[1:] += g[0, :-1]
    x[:, 1:] += g[1, :, :-1]
    return x


def numpy_admm(A, b, rho, steps, callback=None):
    """Over-relaxed, with the cosine transform for its linear system."""
    options = {"norm": "ortho", "workers": peers.threads, "overwrite_x": True}
    corner = np.zeros(b.shape)
    corner[0, 0] = 1
    a = scipy.fft.dctn(A @ corner, **options) / scipy.fft.dctn(corner, **options)
    k = (2 * np.sin(np.pi * np.arange(len(b)) / (2 * len(b)))) ** 2
    gains, back = 1 / (a**2 + rho * np.add.outer(k, k)), A @ b
    z, u = np.zeros((2, 2, *b.shape))
    for _ in range(steps):
        x = scipy.fft.dctn(back + rho * gradient_adjoint(z - u), **options)
        x = scipy.fft.idctn(gains * x, **options)
        v = 1.7 * gradient(x) - 0.7 * z + u
        z = v * (1 - LAM / rho / np.maximum(np.sqrt(v[0] ** 2 + v[1] ** 2), LAM / rho))
        u = v - z
        if callback:
            callback(x)
    return x


def pyproximal_primal_dual(A, b, steps, callback=None):
    """Chambolle and Pock's method on [A; ∇], with its two step sizes balanced by trial."""
    import pylops
    import pyproximal

    n = b.size
    blur = pylops.FunctionOperator(A.matvec, A.rmatvec, n, n)
    K = pylops.VStack([blur, 0.3 * pylops.Gradient(b.shape, kind="forward", edge=False)])
    g = pyproximal.VStack([pyproximal.L2(b=b.ravel()), pyproximal.L21(2, LAM / 0.3)], nn=[n, 2 * n])
    solver = pyproximal.optimization.primaldual.PrimalDual
    x = solver(pyproximal.Box(), g, K, b.ravel(), 3, 0.33, niter=steps, callback=callback)
    return x.reshape(b.shape)


def sporco_admm(psf, b):
    """SPORCO has only the periodic problem, so it runs until it is within GAP of its own least."""
    if (library := peers.optional("sporco.admm.tvl2")) is None:
        return None

    def run(steps):
        options = {
            "MaxMainIter": steps,
            "RelStopTol": 0,
            "rho": 0.035,
            "AutoRho": {"Enabled": False},
        }
        options |= {"gEvalY": False}
        solver = library.TVL2Deconv(psf, b, LAM, library.TVL2Deconv.Options(options))
        solver.solve()
        return np.array(solver.getitstat().ObjFun)

    values = run(200)
    return partial(run, 1 + int(np.argmax(values <= (1 + GAP) * values.min())))


def fewest_steps(run, is_good):
    """`run` takes the most steps and a callback."""
    steps = 0

    def count(x):
        nonlocal steps
        steps += 1
        if is_good(x):
            raise StopIteration

    with pytest.raises(StopIteration):
        run(MOST_STEPS, count)
    return steps


def test_total_variation(race, size):
    x = skimage.data.camera()[:: size(1, 16), :: size(1, 16)] / 255
    A = Convolution(wp.problems.psf("gaussian", 2), x.shape)
    b = A @ x + 0.01 * np.random.default_rng(0).standard_normal(x.shape)

    def objective(x):
        return np.sum((A @ x - b) ** 2) / 2 + LAM * np.hypot(*gradient(x)).sum()

    goal = (1 + GAP) * objective(wp.tv(A, b, LAM, tol=2e-4).x)

    def is_good(x):
        return objective(x.reshape(b.shape)) <= goal

    def ours(steps):
        with pytest.warns(wp.RegularizationWarning, match="did not converge"):
            return wp.tv(A, b, LAM, tol=0, max_iter=steps).x

    own = wp.tv(A, b, LAM, callback=lambda x: bool(is_good(x))).k
    # The peer is told the best of three ρ, which ours has to find.
    steps, rho = min(
        (fewest_steps(partial(numpy_admm, A, b, rho), is_good), rho) for rho in (0.02, 0.035, 0.06)
    )
    slow = fewest_steps(partial(pyproximal_primal_dual, A, b), is_good)
    race(
        f"total variation, {len(x)}², to 0.1% of the objective",
        lambda: ours(own),
        {
            "ADMM in NumPy": (lambda: numpy_admm(A, b, rho, steps), 3),
            "SPORCO": (sporco_admm(wp.problems.psf("gaussian", 2), b), 10, None),
            "PyProximal": (lambda: pyproximal_primal_dual(A, b, slow), 10),
        },
        tolerance=0.03,
    )


def vectors_held(side, boundary, method):
    x = np.kron(np.random.default_rng(0).random((8, 8)), np.ones((side // 8, side // 8)))
    A = Convolution(wp.problems.psf("gaussian", 2), x.shape, boundary)
    b = A @ x + 0.01 * np.random.default_rng(1).random(x.shape)
    wp.cgls(A, b, 1)  # an operator keeps its work space, which is not the method's
    return peak_memory(lambda: method(A, b))[2] / x.nbytes


@pytest.mark.parametrize(
    ("work", "boundary", "method", "most"),
    [
        ("total variation, given λ", "reflect", partial(wp.tv, lam=LAM), 18),
        ("total variation, λ chosen", "reflect", wp.tv, 36),
        ("total variation, given λ, no exact transform", "zero", partial(wp.tv, lam=LAM), 18),
        ("total variation, λ chosen, no exact transform", "zero", wp.tv, 36),
        ("Richardson-Lucy", "reflect", partial(wp.richardson_lucy, k=20), 10),
    ],
)
def test_memory_on_a_picture(size, work, boundary, method, most):
    side = size(1024, 32)
    held = in_fresh_process(vectors_held, side, boundary, method)
    limit = f"{most}" + (" **missed**" if held > most else "")
    TABLES[f"on a {side}² picture", "vectors", "at most"].append((work, f"{held:.1f}", limit))


@pytest.mark.parametrize(("usual", "axes", "width"), [(512, 2, 31), (64, 3, 15)])
def test_richardson_lucy(race, size, usual, axes, width):
    """scikit-image does not divide by Aᵀ1, which matters only near the edge. So that is dark."""
    rng, side, width, steps = np.random.default_rng(0), size(usual, 24), size(width, 5), 20
    psf = rng.random((width,) * axes)
    psf /= psf.sum()
    A = Convolution(psf, (side,) * axes, "zero")
    b = np.pad(rng.poisson(50.0, (side - 2 * width,) * axes), width).astype(float)
    race(
        f"Richardson-Lucy step, {side}{'²³'[axes - 2]}, a PSF of side {width}",
        lambda: wp.richardson_lucy(A, b, steps).x,
        {"scikit-image": (lambda: richardson_lucy(b, psf, steps, clip=False), 5)},
        steps=steps,
    )
