"""How many dB the default loses to the best λ on processed photographs. Run it with `make study`.

DEVELOPMENT set the rule's constants, together with synthetic stars, shapes and grain. HELD_OUT was
written afterwards. Give "development" to see the first.
"""

import io
import itertools
import sys
import warnings
from collections import defaultdict

import numpy as np
import skimage.data
from PIL import Image
from scipy import ndimage
from scipy.optimize import minimize_scalar

import figures
import wellposed as wp
from wellposed.operators import Convolution, difference

SIDE = 160

# Scenes, blurs as (kind, width, angle), JPEG qualities, the width of the smoothing and the factor
# of the enlargement.
DEVELOPMENT = (
    ["camera", "moon", "astronaut", "brick", "text", "coins"],
    [("gaussian", 1.2, 0), ("gaussian", 2.5, 0), ("defocus", 3, 0), ("motion", 9, 25)],
    [60, 75, 92],
    1.0,
    2,
)
HELD_OUT = (
    ["hubble_deep_field", "grass", "gravel", "coffee", "chelsea", "rocket", "immunohistochemistry"],
    [("gaussian", 1.8, 0), ("defocus", 4, 0), ("motion", 11, 60)],
    [60, 80, 95],
    0.8,
    1.5,
)


#: The manual's median and worst losses, for symmetric blur and for motion blur.
PUBLISHED = {
    "white noise": {"symmetric": (0, 0.3), "motion": (0.1, 0.1)},
    "JPEG": {"symmetric": (0, 1.2), "motion": (0, 0.1)},
    "smoothed": {"symmetric": (0, 1.9), "motion": (0, 0.3)},
    "enlarged": {"symmetric": (0.1, 1), "motion": (0, 0.3)},
    "PSF too wide": {"symmetric": (0.2, 4.1), "motion": (0.1, 0.2)},
}
DIGIT = 0.1  # dB, the last place of those


def scene(name):
    """The middle of the picture, in grey."""
    image = np.atleast_3d(getattr(skimage.data, name)()).mean(axis=2) / 255
    top, left = (max(0, (side - SIDE) // 2) for side in image.shape)
    return image[top : top + SIDE, left : left + SIDE]


def as_jpeg(image, quality):
    file = io.BytesIO()
    Image.fromarray(np.uint8(np.clip(np.rint(255 * image), 0, 255))).save(
        file, "jpeg", quality=quality
    )
    return np.asarray(Image.open(file)) / 255


def degraded(blurred, suite, rng):
    """Each kind of data, with the factor by which the PSF is taken too wide."""
    *_, qualities, smoothing, enlargement = suite

    def noisy(process=np.asarray):
        noise = process(rng.standard_normal(blurred.shape))[: len(blurred), : blurred.shape[1]]
        return blurred + rng.choice([0.003, 0.01]) * noise / noise.std()

    yield "white noise", noisy(), 1
    for quality in qualities:
        yield "JPEG", as_jpeg(noisy(), quality), 1
    yield "smoothed", noisy(lambda noise: ndimage.gaussian_filter(noise, smoothing)), 1
    yield "enlarged", noisy(lambda noise: ndimage.zoom(noise, enlargement)), 1
    yield "PSF too wide", noisy(), 1.25


def outcome(A, b, L, x):
    """The loss in dB, and whether the result is worse than an input that could gain 1 dB."""

    def decibels(image):
        return 10 * np.log10(np.mean((image - x) ** 2))

    def at(octaves):
        return decibels(wp.tikhonov(A, b, 0.1 * 2**octaves, L=L, **accuracy).x)

    solution = wp.solve(A, b, L=L)
    accuracy = {"tol": 1e-3} if solution.solver == "hybrid" else {}
    found = minimize_scalar(at, bounds=(-5, 4), method="bounded", options={"xatol": 0.2})
    own, given = decibels(solution.x), decibels(b)
    best = min(found.fun, own)
    return own - best, own > given and best < given - 1


def study(suite):
    """With a reflecting boundary and a gradient penalty, as `wellposed deblur` has by default."""
    outcomes, rng = defaultdict(list), np.random.default_rng(41)
    for name, (kind, width, angle) in itertools.product(*suite[:2]):
        x = scene(name)
        blurred = Convolution(wp.problems.psf(kind, width, angle=angle), x.shape) @ x
        for data, b, excess in degraded(blurred, suite, rng):
            A = Convolution(wp.problems.psf(kind, excess * width, angle=angle), x.shape)
            blur = "motion" if kind == "motion" else "symmetric"
            outcomes[data, blur].append(outcome(A, b, difference(x.shape), x))
    print("\n| data | blur | cases | median loss | worst | worse than the input |")
    print("| --- " * 6 + "|")
    for (data, blur), results in outcomes.items():
        loss, is_worse = np.transpose(results)
        print(
            f"| {data} | {blur} | {loss.size} | {np.median(loss):.1f} | {loss.max():.1f} | "
            f"{is_worse.sum():.0f} |"
        )
        if suite is HELD_OUT:
            median, worst = PUBLISHED[data][blur]
            figures.median_at_most(f"{data}, {blur}: the median", loss, median, DIGIT)
            figures.at_most(f"{data}, {blur}: the worst", loss.max(), worst + DIGIT)


if __name__ == "__main__":
    warnings.simplefilter("ignore", wp.RegularizationWarning)
    study(DEVELOPMENT if "development" in sys.argv else HELD_OUT)
    figures.conclude()
