"""Two real CT scans, and how well they are reconstructed.

Run it with `make study`. Give the name of a picture to draw the tooth too.
"""

import os
import sys

import numpy as np
import scipy.ndimage
from skimage.filters import threshold_otsu
from skimage.transform import resize

import figures
import wellposed as wp
from measured_sets import load

#: The disc is acrylic, 70 mm across. Nothing in it attenuates more than this, per mm.
DISC_RADIUS, ACRYLIC = 35.0, 0.037


# The manual's figures, with a unit more of their second digit.
GREATEST_ERRORS = {"fbp": 0.76, "gradient penalty": 0.275, "total variation": 0.25}
LEAST_CORRELATION = 0.86
AXIS = (295.6, 296.6)  # within half a column


def tooth():
    """The line integrals, and their angles."""
    data = load("ct_tooth")
    dark, white = data["dark"].mean(axis=0), data["white"].mean(axis=0)
    return -np.log((data["counts"] - dark) / (white - dark)), data["theta"]


def sparse_tooth(n):
    """The full scan's fbp, and three methods from every sixth angle, at n² pixels."""
    b, angles = tooth()
    rays = b.shape[1]
    geometry = {"center": wp.analysis.find_center(b, angles), "spacing": n / rays}
    full = wp.fbp(wp.operators.ParallelBeam(n, angles, rays, **geometry), b).x
    A, b = wp.operators.ParallelBeam(n, angles[::6], rays, **geometry), b[::6]
    return full, {
        "fbp": wp.fbp(A, b).x,
        "gradient penalty": wp.solve(A, b, L=wp.operators.difference((n, n)), bounds=(0, None)).x,
        "total variation": wp.tv(A, b, bounds=(0, None)).x,
    }


def disc_with_holes(n):
    """Matthews' correlation of Otsu's segmentation with that of the full scan, and the Solution."""
    data = load("ct_fan")
    reference, source = data["ref_segmentation"], float(data["source_origin"])
    pixel = float(data["pixel"]) * len(reference) / n
    A = wp.operators.FanBeam(
        n,
        data["angles"],
        data["sinogram"].shape[1],
        source=source / pixel,
        detector=(float(data["source_detector"]) - source) / pixel,
        spacing=float(data["detector_pitch"]) / pixel,
    )
    # Only the place of the disc is taken from the reference.
    centre = scipy.ndimage.center_of_mass(scipy.ndimage.binary_fill_holes(reference))
    y, x = (np.arange(n) + 0.5 - (place + 0.5) * n / len(reference) for place in centre)
    inside = np.hypot(y[:, None], x) < DISC_RADIUS / pixel + 0.5
    solution = wp.tv(A, data["sinogram"], bounds=(0, inside * ACRYLIC * pixel))
    image = resize(solution.x, reference.shape, order=1)
    return np.corrcoef(np.ravel(image > threshold_otsu(image)), reference.ravel())[0, 1], solution


def draw(path, full, sparse):
    from matplotlib.figure import Figure

    figure = Figure((9, 3.3), layout="constrained")
    images = {
        "181 views, back-projected": full,
        "31 views, back-projected": sparse["fbp"],
        "31 views, wp.tv": sparse["total variation"],
    }
    for ax, (title, image) in zip(figure.subplots(1, 3), images.items(), strict=True):
        rim = len(image) // 6
        ax.imshow(image[rim:-rim, rim:-rim], cmap="gray", vmin=0, vmax=np.percentile(full, 99.9))
        ax.set(title=title, xticks=[], yticks=[])
    figure.savefig(path, dpi=90)


def compare(picture=None):
    center = wp.analysis.find_center(*tooth())
    print(f"The tooth's axis is at column {center:.2f}.")
    figures.require(AXIS[0] < center < AXIS[1], f"the tooth's axis should lie within {AXIS}")
    full, sparse = sparse_tooth(640)
    for name, x in sparse.items():
        error = np.linalg.norm(x - full) / np.linalg.norm(full)
        print(f"From every sixth angle, {name}: {error:.3f}")
        figures.at_most(f"the error of {name}", error, GREATEST_ERRORS[name])
    if picture:
        draw(picture, full, sparse)
    for n in (128, 256):
        correlation, solution = disc_with_holes(n)
        print(f"The disc with holes at {n}²: {correlation:.3f}; doubt: {solution.doubt}")
        figures.at_least(f"the correlation at {n}²", correlation, LEAST_CORRELATION)
        figures.require(solution.reliable, f"the disc at {n}² is doubted")


if __name__ == "__main__":
    if "WELLPOSED_SHARED" in os.environ:
        compare(*sys.argv[1:])
    else:
        print("Skipped the measured scans: WELLPOSED_SHARED does not name their folder.")
    figures.conclude()
