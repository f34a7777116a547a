import os
import tracemalloc

import numpy as np
import pytest
import tifffile

import wellposed as wp
from helpers import assert_close, error
from scan_files import ANGLES, EXPECTED, SINOGRAM, STACK, reconstructing, save_folder
from scans import beam, disc_image, disc_sinogram
from wellposed._cli import scans


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    return reconstructing(tmp_path, monkeypatch, capsys)


def save_hdf5(name, pages):
    with pytest.importorskip("h5py").File(name, "w") as file:
        file["exchange/data"] = pages


SAVERS = {
    "scan.h5": save_hdf5,
    "scan.npy": np.save,
    "fortran.npy": lambda name, pages: np.save(name, np.asfortranarray(pages)),
    "scan.npz": np.savez,
    "scan.tif": lambda name, pages: tifffile.imwrite(name, pages, byteorder=">"),
    "packed.tif": lambda name, pages: tifffile.imwrite(name, pages, compression="zlib"),
    "imagej.tif": lambda name, pages: tifffile.imwrite(name, pages, imagej=True, truncate=True),
    "tiled.tif": lambda name, pages: tifffile.imwrite(name, pages, tile=(16, 16)),
    "scan": save_folder,
    "swapped": lambda name, pages: save_folder(name, pages, byteorder=">"),
    "strips": lambda name, pages: save_folder(
        name, pages, compression="lzw", predictor=True, rowsperstrip=3
    ),
}


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize(
    ("axes", "option"), [((0, 1, 2), ""), ((1, 0, 2), ""), ((1, 2, 0), "--layout slices-last")]
)
def test_stacks(run, name, axes, option, monkeypatch):
    monkeypatch.setattr(scans, "_READ_AT_ONCE", 1)
    SAVERS[name](name, np.ascontiguousarray(STACK.transpose(axes), np.float32))
    printed, messages = run(f"{name} --angles angles.txt --center 30.2 {option} -o x.tif")
    assert_close(tifffile.imread("x.tif"), EXPECTED, 1e-5)
    assert (printed["reliable"], messages) == ([True] * 11, "")


@pytest.mark.parametrize("options", [{}, {"compression": "zlib", "rowsperstrip": 4}])
def test_a_folder_with_a_file_that_is_cut_short_or_has_two_pages(run, options):
    views = np.float32(STACK.swapaxes(0, 1))
    save_folder("scan", views, **options)
    os.truncate("scan/view7.tif", os.path.getsize("scan/view7.tif") - 100)
    assert "error: scan" in run("scan --angles 60 -o x.npy", 1)[1]
    tifffile.imwrite("scan/view7.tif", views[:2], **options)
    assert "view7.tif: it must hold one" in run("scan --angles 60 -o x.npy", 1)[1]


def test_counts_with_dead_pixels(run, rng):
    dark, flat = rng.uniform(90, 110, (11, 64)), rng.uniform(3e4, 5e4, (11, 64))
    flat[:, -2] = dark[:, -2] - 1
    np.save(
        "counts.npy", np.rint(dark + (flat - dark) * np.exp(-STACK.swapaxes(0, 1))).astype("u2")
    )
    tifffile.imwrite("flat.tif", np.array([flat - 5, flat + 5]))
    np.save("dark.npy", dark)
    printed, messages = run(
        "counts.npy --angles 60 --flat flat.tif --dark dark.npy --center auto -o x.npy"
    )
    assert printed["center"] == pytest.approx(30.2, abs=0.05)
    assert_close(np.load("x.npy"), EXPECTED, 0.01)
    assert "660 data were dead" in messages
    assert "give --flat" in run("counts.npy --angles 60 -o x.npy")[1]


def test_a_fan_in_millimetres(run):
    b = disc_sinogram(64, np.arange(0, 360, 2), 100, 47.1, 1.2, source=150, detector=90)
    np.savetxt("b.csv", wp.problems.add_noise(b, 0.02, seed=0), delimiter=",")
    geometry = "--source 75 --detector 45 --spacing 0.6 --pixel 0.5 --size 64 --center auto"
    printed, _ = run(f"b.csv {geometry} --angles 0..358 --method tv --bounds 0 none -o x.npy")
    assert printed["method"] == "tv"
    assert error(np.load("x.npy"), disc_image(64)) < 0.04


def test_an_option_for_regularization_changes_the_default_method(run):
    np.save("b.npy", SINOGRAM)
    assert run("b.npy --center 30.2 -o x.csv")[0]["method"] == "fbp"
    assert run("b.npy --center 30.2 --size 32 --lam 1 -o x.npy")[0]["lam"] == 1
    expected = wp.tikhonov(beam(32, ANGLES, 64, center=30.2, spacing=0.5), SINOGRAM, 1)
    assert_close(np.load("x.npy"), expected.x)
    assert "axis of rotation is misplaced" in run("b.npy -o x.npy")[1]


def test_a_stack_goes_a_few_slices_at_a_time(run, monkeypatch):
    monkeypatch.setattr(scans, "_READ_AT_ONCE", 1)
    np.save("tall.npy", tall := np.tile(SINOGRAM, (600, 1, 1)))
    tracemalloc.start()
    _, messages = run("tall.npy --layout sinograms --center 30.2 --progress -o x.npy")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < tall.nbytes / 4
    assert "600/600" in messages


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("stack.npy", "--layout"),
        ("stack.npy --angles 59", "59 angles"),
        ("b.npy --dark b.npy", "--dark needs --flat"),
        ("b.npy --flat angles.txt", "frames of shape"),
        ("b.npy --source 100", "--detector"),
        ("b.npy --source 10 --detector 0", "outside the image"),
        ("b.npy --method fbp --lam 1", "no option 'lam'"),
        ("spoilt.npy --layout sinograms", "no usable ray"),
    ],
)
def test_errors_leave_no_output(run, tmp_path, line, message):
    np.save("b.npy", SINOGRAM)
    np.save("stack.npy", STACK)
    np.save("spoilt.npy", np.r_[STACK, np.nan * STACK[:1]])
    assert message in run(f"{line} -o x.tif", 1)[1]
    assert not (tmp_path / "x.tif").exists()


@pytest.mark.parametrize("output", ["scan/view3.tif", "flats/view1.tif", "link.tif", "kept.tif"])
def test_the_output_replaces_no_file_of_a_folder_that_is_read(run, tmp_path, output):
    save_folder("scan", np.exp(-STACK.swapaxes(0, 1)))
    save_folder("flats", np.ones((2, 11, 64)))
    os.symlink("scan/view4.tif", "link.tif")
    os.rename("scan/view5.tif", "kept.tif")
    os.symlink("../kept.tif", "scan/view5.tif")
    raw = (tmp_path / output).read_bytes()
    assert "is an input" in run(f"scan --angles 60 --flat flats -o {output}", 1)[1]
    assert (tmp_path / output).read_bytes() == raw
