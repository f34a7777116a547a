"""How near the default comes to the best λ on images. Run it with `make study`."""

import warnings

import numpy as np
import skimage.data
from scipy.optimize import minimize_scalar
from skimage.restoration import unsupervised_wiener

import figures
import wellposed as wp
from wellposed.operators import Convolution, Mask, difference

CAMERA = skimage.data.camera() / 255

#: The manual's worst error over the best is 1.032, and the search for the best is good to 0.01.
WORST_RATIO = 1.042
#: Its PSNR for the default with a gradient, less the last digit, in the order of its rows.
LEAST_PSNR = (29.0, 26.8, 28.7, 26.5, 30.6, 25.9, 30.4, 25.5)
#: The same for a crop with a reflecting boundary.
LEAST_CROP_PSNR = {"gaussian": 27.7, "motion": 28.2}


def psnr(image, truth):
    return f"{-10 * np.log10(np.mean((image - truth) ** 2)):.1f}"


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def table(*headings):
    print()
    row(*headings)
    row(*["---"] * len(headings))


def over_the_best(A, x, level, L=None):
    b = wp.problems.add_noise(A @ x, level, seed=0)
    solution = wp.solve(A, b, L=L)

    def error(t):
        return np.linalg.norm(wp.tikhonov(A, b, solution.lam * 2**t, L=L, tol=1e-5).x - x)

    best = minimize_scalar(error, bounds=(-2, 2), method="bounded", options={"xatol": 0.1})
    ratio = max(1, np.linalg.norm(solution.x - x) / best.fun)
    figures.at_most(f"the error over the best for {A} at {level}", ratio, WORST_RATIO)
    return f"{ratio:.3f}"


def parameter_choice():
    levels = (0.005, 0.05)
    table("problem", "0.5% noise", "5% noise")
    for name, x in (
        ("camera", CAMERA),
        ("hubble_deep_field", skimage.data.hubble_deep_field().mean(axis=2)),
    ):
        for kind in ("gaussian", "motion"):
            A = Convolution(wp.problems.psf(kind), x.shape)
            row(f"{name}, {kind} blur", *(over_the_best(A, x, level) for level in levels))
    x = CAMERA[::2, ::2]
    A = Mask(np.random.default_rng(0).random(x.shape) < 0.5) @ Convolution(
        wp.problems.psf(), x.shape
    )
    row(
        "256² blur, half the pixels, gradient",
        *(over_the_best(A, x, level, difference(x.shape)) for level in levels),
    )
    for n in (128, 50):
        p = wp.problems.tomography(n, 50)
        row(f"{n}² CT, 50 angles", *(over_the_best(p.A, p.x, level) for level in levels))


def against_wiener():
    least = iter(LEAST_PSNR)
    table("blur", "boundary", "noise", "default", "with a gradient", "unsupervised_wiener")
    for kind in ("gaussian", "motion"):
        for boundary in ("reflect", "periodic"):
            A = Convolution(psf := wp.problems.psf(kind), CAMERA.shape, boundary)
            for level in (0.005, 0.05):
                b = wp.problems.add_noise(A @ CAMERA, level, seed=0)
                L = difference(CAMERA.shape, periodic=boundary == "periodic")
                images = (
                    wp.solve(A, b).x,
                    wp.solve(A, b, L=L).x,
                    unsupervised_wiener(b, psf, rng=0)[0],
                )
                row(kind, boundary, f"{level:.1%}", *(psnr(image, CAMERA) for image in images))
                name = f"the PSNR for {kind}, {boundary}, {level:.1%}"
                figures.at_least(name, float(psnr(images[1], CAMERA)), next(least))


def cropped_scene():
    boundaries, inner = ("zero", "periodic", "reflect", "nearest", "valid"), np.s_[128:384, 128:384]
    table("blur", "the data", *boundaries)
    for kind in ("gaussian", "motion"):
        psf, x = wp.problems.psf(kind), CAMERA[inner]
        b = wp.problems.add_noise((Convolution(psf, CAMERA.shape) @ CAMERA)[inner], 0.005, seed=0)
        results = []
        for boundary in boundaries:
            margin = len(psf) // 2 if boundary == "valid" else 0
            scene = wp.solve(Convolution(psf, (256 + 2 * margin,) * 2, boundary), b).x
            results.append(psnr(scene[margin : margin + 256, margin : margin + 256], x))
        row(kind, psnr(b, x), *results)
        reflected = float(results[boundaries.index("reflect")])
        figures.at_least(f"the PSNR of the crop, {kind}", reflected, LEAST_CROP_PSNR[kind])


if __name__ == "__main__":
    warnings.simplefilter("ignore", wp.RegularizationWarning)
    cropped_scene()
    against_wiener()
    parameter_choice()
    figures.conclude()
