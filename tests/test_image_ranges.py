"""The depth, the range and the axes of an image that `deblur` reads and writes."""

from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import scipy.ndimage
import tifffile

from wellposed._cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(source, options="--psf gaussian:0.01 --lam 0", status=0):
        assert main(["deblur", source, "-o", "out.tif", *options.split()]) == status
        return capsys.readouterr().err

    return run


def test_beads_that_outgrow_their_type(run, rng):
    beads = np.zeros((64, 64))
    beads[8::16, 8::16] = 1e6
    tifffile.imwrite("in.tif", np.uint16(rng.poisson(scipy.ndimage.gaussian_filter(beads, 2))))
    options = "--psf gaussian:2 --method richardson_lucy --k 50"
    assert "has been clipped; give --float" in run("in.tif", options)
    assert run("in.tif", f"{options} --float") == ""
    restored = tifffile.imread("out.tif")
    assert (restored.dtype, restored.sum()) == (np.float32, pytest.approx(beads.sum(), 0.01))


@pytest.mark.parametrize("options", [{"photometric": "miniswhite"}, {"imagej": True}], ids=str)
def test_floats_keep_the_picture(run, rng, options):
    pixels = rng.integers(0, 256, (6, 7, 3) if "imagej" in options else (6, 7), np.uint8)
    tifffile.imwrite("in.tif", pixels, **options)
    run("in.tif", "--psf gaussian:0.01 --lam 0 --float")
    light = pixels if "imagej" in options else 255 - pixels
    np.testing.assert_allclose(tifffile.imread("out.tif"), light, atol=1e-3)


@pytest.mark.parametrize("greatest", [4095, 65535])
@pytest.mark.parametrize("samples", [(), (3,)])
@pytest.mark.parametrize("kind", ["binary", "text", "jp2"])
def test_deep_netpbm_and_jpeg_2000(run, rng, kind, samples, greatest):
    pixels = rng.integers(0, greatest, (40, 36, *samples), np.uint16)
    if kind == "jp2":
        data = imagecodecs.jpeg2k_encode(pixels, 0, bitspersample=greatest.bit_length())
    else:
        number = (2 if kind == "text" else 5) + len(samples)
        body = " ".join(map(str, pixels.flat)).encode() if kind == "text" else pixels.astype(">u2")
        data = f"P{number}\n# by a camera\n36 40\n{greatest}\n".encode() + bytes(body)
    Path("in.image").write_bytes(data)
    run("in.image")
    assert tifffile.imread("out.tif").dtype == np.uint16
    np.testing.assert_array_equal(tifffile.imread("out.tif"), pixels)


def test_omes_pixel_sizes_turn_with_the_picture(run):
    sizes = {"PhysicalSizeX": 0.1, "PhysicalSizeY": 0.3, "PhysicalSizeXUnit": "nm"}
    turned = [(274, "H", 1, 6, False)]
    tifffile.imwrite("in.tif", np.ones((6, 7), "u2"), ome=True, metadata=sizes, extratags=turned)
    run("in.tif")
    with tifffile.TiffFile("out.tif") as file:
        written = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
    assert (written["SizeX"], written["PhysicalSizeX"], written["PhysicalSizeY"]) == (6, 0.3, 0.1)
    assert written["PhysicalSizeYUnit"] == "nm"


def test_channels_are_no_depths(run):
    tifffile.imwrite("in.tif", np.ones((5, 8, 8), "u2"), imagej=True, metadata={"axes": "CYX"})
    np.save("psf.npy", np.ones((3, 3, 3)))
    assert "pages are channels" in run("in.tif", "--psf psf.npy", 1)


def test_a_method_is_not_blamed_for_the_default_penalty(run, rng):
    tifffile.imwrite("in.tif", rng.random((12, 12), np.float32))
    run("in.tif", "--psf gaussian:0.5 --method art --k 2")
    assert "takes no --order" in run("in.tif", "--psf gaussian:0.5 --method art --order 1", 1)
    assert "give --order 1" in run("in.tif", "--psf gaussian:0.5 --method mtsvd --order 0", 1)
