import json
import subprocess
import sys
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import scipy.io
import scipy.sparse
import skimage.data
import tifffile

import wellposed as wp
from helpers import assert_close, error, noisy
from wellposed._cli import main

A, b = noisy(wp.problems.shaw(20))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("A.npy", A)
    np.save("b.npy", b)
    np.savez("both.npz", A=A, b=b)
    scipy.io.savemat("both.mat", {"G": A, "d": b})
    scipy.sparse.save_npz("sparse.npz", scipy.sparse.csc_array(A))
    scipy.io.mmwrite("A.mtx", scipy.sparse.coo_array(A), precision=17)
    np.savetxt("A.csv", A, delimiter=",")
    np.savetxt("row.txt", b[None])


@pytest.mark.parametrize(
    "inputs",
    [
        "A.npy b.npy",
        "both.mat:G both.mat:d",
        "sparse.npz both.npz:b",
        "A.mtx b.npy",
        "A.csv row.txt",
    ],
)
def test_solve(inputs, capsys):
    assert main(f"solve {inputs} -o x.csv".split()) == 0
    assert_close(np.loadtxt("x.csv"), wp.solve(A, b).x, 1e-7)
    assert f"{wp.solve(A, b).lam:.6g}" in capsys.readouterr().out


def test_options_json_and_report(capsys):
    options = (
        "--order 1 --rule discrepancy --noise-std 3e-3 --bounds -1e-3 none --json --report r.png"
    )
    assert main(f"solve A.npy b.npy {options}".split()) == 0
    result = json.loads(capsys.readouterr().out)
    expected = wp.solve(
        A,
        b,
        L=wp.operators.difference(20),
        rule="discrepancy",
        noise_std=3e-3,
        bounds=(-1e-3, None),
    )
    assert (result["x"], result["lam"], result["reliable"]) == (
        expected.x.tolist(),
        expected.lam,
        True,
    )
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve A.npy none.npy", "none.npy"),
        ("solve both.mat b.npy", "G, d"),
        ("solve b.npy A.npy", "A must be a matrix"),
        ("solve A.npy b.npy -o b.npy", "is an input"),
        ("solve A.npy b.npy -o link.npy", "is an input"),
        ("solve A.npy b.npy -o no/x.npy", "folder"),
        ("solve A.npy b.npy --rule best", "'gcv'"),
        ("solve pickled.npy b.npy", "pickled"),
        ("solve huge.npy b.npy", "claims"),
        ("solve huge.mtx b.npy", "claims"),
        ("solve vast.mtx b.npy", "1000000000000 rows"),
        ("deblur A.csv --psf gaussian -o x.png", "not a PNG"),
    ],
)
def test_errors_are_one_line(command, message, capsys):
    Path("link.npy").symlink_to("b.npy")
    np.save("pickled.npy", np.array([{}]))
    with open("huge.npy", "wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        )
    Path("huge.mtx").write_text("%%MatrixMarket matrix array real general\n999999 999999\n1\n")
    Path("vast.mtx").write_text(
        f"%%MatrixMarket matrix coordinate real general\n{10**12} 5 1\n1 1 1\n"
    )
    assert main(command.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert np.array_equal(np.load("b.npy"), b)


def test_a_failed_write_keeps_the_old_file(monkeypatch):
    def fail(path, _):
        path.write_text("half")
        raise OSError("the disk is full")

    Path("x.npy").write_text("old")
    monkeypatch.setattr("wellposed._cli.commands.write_array", fail)
    before = set(Path().iterdir())
    assert main(["solve", "A.npy", "b.npy", "-o", "x.npy"]) == 1
    assert (Path("x.npy").read_text(), set(Path().iterdir())) == ("old", before)


@pytest.mark.parametrize("channels", [0, 3, 4])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_deblur_keeps_depth_and_colour(suffix, dtype, channels):
    scene = skimage.data.astronaut()[100:164, 200:280] / 255 * np.iinfo(dtype).max
    scene = scene if channels else scene[..., 0]
    blurred = wp.problems.blur(scene, "gaussian", 1.5).b.round().astype(dtype)
    stored = np.dstack([blurred, blurred[..., 0]]) if channels == 4 else blurred
    (imagecodecs if suffix == "png" else tifffile).imwrite(
        f"in.{suffix}", np.ascontiguousarray(stored)
    )
    assert main(f"deblur in.{suffix} --psf gaussian:1.5 -o out.{suffix}".split()) == 0
    result = imagecodecs.imread(f"out.{suffix}")
    assert (result.dtype, result.shape) == (dtype, stored.shape)
    if channels == 4:
        assert np.array_equal(result[..., 3], stored[..., 3])
        result = result[..., :3]
    assert error(result, scene) < (0.7 if dtype == np.uint8 else 0.4) * error(blurred, scene)


def test_deblur_a_crop_with_a_psf_file():
    scene, psf = (
        skimage.data.camera()[100:170, 200:270].astype("f"),
        np.arange(1.0, 13).reshape(3, 4) ** 2,
    )
    blurred = wp.problems.add_noise(wp.problems.blur(scene, psf / psf.sum()).b, 1e-3, seed=0)[
        8:-8, 8:-8
    ]
    tifffile.imwrite("in.tif", blurred.astype("f"))
    np.savetxt("psf.txt", psf)
    options = "--psf psf.txt --boundary valid --report r.png"
    assert main(f"deblur in.tif -o out.tif {options}".split()) == 0
    seen = scene[8:-8, 8:-8]
    assert error(tifffile.imread("out.tif"), seen) < 0.5 * error(blurred, seen)


@pytest.mark.parametrize(
    ("stored", "warning"),
    [
        (np.fft.ifftshift, "corner"),
        (lambda psf: psf + 0.02 * psf.max(), "pedestal"),
        (np.asarray, None),
        (np.ones_like, None),
        (lambda psf: np.eye(len(psf)), None),
    ],
)
def test_deblur_warns_of_a_badly_stored_psf(stored, warning, capsys):
    tifffile.imwrite("in.tif", skimage.data.camera()[:64, :64])
    np.savetxt("psf.txt", stored(wp.problems.psf("gaussian", 2)))
    assert main(["deblur", "in.tif", "--psf", "psf.txt", "--lam", "0.1", "-o", "out.tif"]) == 0
    printed = capsys.readouterr().err
    assert warning in printed if warning else printed == ""


def test_demo():
    output = subprocess.check_output(
        [Path(sys.executable).with_name("wellposed"), "demo"], text=True
    )
    assert float(output.split("wellposed.solve:")[1].split()[0]) < 0.1
    assert Path("wellposed-demo.png").stat().st_size > 10_000


def test_show_config(capsys):
    wp.show_config()
    assert {"variant:", "LAPACK:", "threads:"} <= set(capsys.readouterr().out.split())


def test_a_decay_file_becomes_a_distribution(capsys):
    t, T = np.arange(1.0, 201), np.geomspace(1, 300, 40)
    decay = wp.problems.add_noise(np.exp(-t / 20) + 0.3, 1e-3, seed=0)
    np.savetxt("decay.csv", np.c_[t, decay], delimiter=",", header="time,signal", comments="")
    np.savetxt("w.txt", decay)
    command = "solve decay.csv --kernel exponential --grid 1 300 40 --baseline 0 --weights w.txt"
    assert main(f"{command} -o x.npy --report report.png --json".split()) == 0
    expected = wp.solve(np.exp(-t[:, None] / T), decay, baseline=0, weights=decay, bounds=(0, None))
    assert_close(np.load("x.npy"), expected.x, 1e-7)
    assert json.loads(capsys.readouterr().out)["baseline"] == pytest.approx([0.3], abs=0.02)
    assert Path("report.png").stat().st_size > 0


def test_an_option_may_stand_between_the_files():
    assert main(["solve", "A.npy", "-o", "x.npy", "b.npy"]) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("A.npy", "give the files A and b"),
        ("b.npy --kernel exponential", "needs --grid"),
        ("b.npy --kernel exponential --grid 1 9 5", "a column of times"),
        ("A.npy --kernel exponential --grid 9 1 5", "HI must be"),
        ("A.npy --kernel exponential --grid 1 9 5", "in order"),
    ],
)
def test_a_kernel_with_bad_arguments(capsys, arguments, message):
    assert main(["solve", *arguments.split()]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    "options",
    [
        "--method tv",
        "--method tv --misfit poisson --background 2",
        "--method l1 --order 1",
        "--method richardson_lucy",
        "--misfit huber",
    ],
)
def test_deblur_by_the_methods_that_are_not_quadratic(options):
    x = np.where(np.hypot(*(np.indices((40, 40)) - 20)) < 11, 200.0, 30.0)
    blurred = wp.operators.Convolution(wp.problems.psf("gaussian", 2), x.shape) @ x
    tifffile.imwrite("in.tif", blurred + np.random.default_rng(0).normal(0, 0.3, x.shape))
    assert main(f"deblur in.tif --psf gaussian:2 -o out.tif --report r.png {options}".split()) == 0
    assert error(tifffile.imread("out.tif"), x) < error(blurred, x)
