"""An image comes back from `deblur` with its meaning whole, or is refused with the reason."""

import io
import os
import sys
import time

import imagecodecs
import numpy as np
import pytest
import scipy.ndimage
import tifffile
from PIL import Image, ImageCms, ImageOps, PngImagePlugin

import wellposed as wp
from helpers import error
from scans import disc_image
from wellposed._cli import deblur, main, meter

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(source="in.tif", target="out.tif", options="--psf gaussian:0.01 --lam 0"):
    return main(["deblur", source, "-o", target, *options.split()])


def pixels_of(rng, shape, dtype):
    if np.dtype(dtype).kind == "f":
        return rng.uniform(1, 100, shape).astype(dtype)
    limits = np.iinfo(dtype)
    return rng.integers(limits.min, limits.max, shape, dtype, endpoint=True)


def shown(pixels, orientation):
    """By Pillow's reading of the tag. The samples are on the last axis."""
    rows, columns = pixels.shape[-3:-1]
    places = Image.fromarray(np.arange(rows * columns, dtype=np.int32).reshape(rows, columns))
    places.getexif()[274] = orientation
    order = np.asarray(ImageOps.exif_transpose(places))
    return pixels[..., order // columns, order % columns, :]


#: The photometric interpretation, the colours, and the kinds of extra sample.
KINDS = [
    ("minisblack", 1, ()),
    ("miniswhite", 1, ()),
    ("minisblack", 1, (2,)),
    ("minisblack", 1, (0, 0, 0, 0)),
    ("rgb", 3, ()),
    ("rgb", 3, (1,)),
    ("rgb", 3, (2,)),
    ("separated", 4, ()),
    ("cielab", 3, ()),
]


@pytest.mark.parametrize("seed", range(120))
def test_round_trip_of_tiff(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    photometric, colours, extras = KINDS[seed % len(KINDS)]
    dtype, samples = (
        pick("u1", "i1", "u2", "i2", "u4", "i4", "f2", "f4", "f8"),
        colours + len(extras),
    )
    pixels = pixels_of(rng, (*pick((), (), (2,), (5,)), 6, 7, samples), dtype)
    is_planar, orientation, unit = (
        samples > 1 and pick(True, False),
        pick(1, *range(1, 9)),
        pick(1, 2, 3),
    )
    stored = np.moveaxis(pixels, -1, -3) if is_planar else pixels if samples > 1 else pixels[..., 0]
    tifffile.imwrite(
        "in.tif",
        stored,
        photometric=photometric,
        extrasamples=extras or None,
        planarconfig=None if samples == 1 else "separate" if is_planar else "contig",
        byteorder=pick("<", ">"),
        bigtiff=pick(False, True),
        compression=pick(None, "zlib", "lzw", "packbits", "zstd"),
        tile=pick(None, (16, 16)),
        metadata=pick(None, {}),
        resolution=(300, 150),
        resolutionunit=unit,
        iccprofile=(profile := pick(None, PROFILE)),
        extratags=[(274, "H", 1, orientation, False), (315, "s", 0, "an artist", True)],
    )
    assert run() == 0

    with tifffile.TiffFile("out.tif") as file:
        page, result = file.pages[0], file.asarray()
        assert (page.photometric.name.lower(), page.extrasamples) == (photometric, extras)
        assert page.resolution == ((150, 300) if orientation > 4 else (300, 150))
        tags = [
            page.tags.valueof(name)
            for name in ("ResolutionUnit", "InterColorProfile", "Artist", "Orientation")
        ]
        assert tags == [unit, profile, "an artist", None]
    assert result.dtype == dtype
    result, expected = result if samples > 1 else result[..., None], shown(pixels, orientation)
    assert (result.shape, result.dtype) == (expected.shape, expected.dtype)
    np.testing.assert_allclose(result, expected, 1e-10 if dtype == "f8" else 0)


def test_an_imagej_hyperstack_with_one_header(rng):
    pixels = pixels_of(rng, (2, 3, 2, 6, 7), "u2")
    metadata = {"axes": "TZCYX", "unit": "um", "spacing": 0.5}
    tifffile.imwrite(
        "in.tif", pixels, imagej=True, truncate=True, resolution=(16, 16), metadata=metadata
    )
    assert run() == 0
    with tifffile.TiffFile("out.tif") as file:
        assert np.array_equal(file.asarray(), pixels)
        assert (file.series[0].axes, file.pages[0].resolution) == ("TZCYX", (16, 16))
        assert (file.imagej_metadata["unit"], file.imagej_metadata["spacing"]) == ("um", 0.5)


def test_ome_keeps_its_scale(rng):
    pixels = pixels_of(rng, (2, 5, 6, 7), "u2")
    tifffile.imwrite("in.tif", pixels, ome=True, metadata={"axes": "CZYX", "PhysicalSizeZ": 0.25})
    assert run() == 0
    with tifffile.TiffFile("out.tif") as file:
        assert np.array_equal(file.asarray(), pixels)
        assert file.series[0].axes == "CZYX"
        assert 'PhysicalSizeZ="0.25"' in file.ome_metadata


def test_appended_pages_go_a_few_at_a_time_and_a_thumbnail_is_left_out(rng, monkeypatch):
    monkeypatch.setattr(deblur, "_PIXELS_AT_ONCE", 100)
    pixels = rng.random((3, 6, 7))
    for page in pixels:
        tifffile.imwrite("in.tif", page, append=True)
    tifffile.imwrite("in.tif", np.zeros((2, 2), "u1"), append=True, subfiletype=1)
    assert run() == 0
    np.testing.assert_allclose(tifffile.imread("out.tif"), pixels)


def test_a_palette_and_single_bits(rng):
    places, colours = pixels_of(rng, (6, 7), "u1"), pixels_of(rng, (3, 256), "u1")
    tifffile.imwrite("in.tif", places, colormap=257 * colours.astype("u2"))
    assert run() == 0
    assert np.array_equal(tifffile.imread("out.tif"), colours.T[places])
    tifffile.imwrite("in.tif", places > 99, photometric="miniswhite")
    assert run(target="out.png") == 0
    assert np.array_equal(Image.open("out.png"), np.where(places > 99, 0, 255))


@pytest.mark.parametrize("target", ["out.png", "out.tif"])
@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_png_keeps_orientation_profile_and_scale(rng, dtype, target):
    pixels, exif, info = pixels_of(rng, (6, 7, 1), dtype), Image.Exif(), PngImagePlugin.PngInfo()
    exif[274] = 6
    info.add(b"gAMA", (100_000).to_bytes(4, "big"))
    Image.fromarray(pixels[..., 0]).save(
        "in.png", exif=exif, icc_profile=PROFILE, dpi=(254, 127), pnginfo=info
    )
    assert run("in.png", target) == 0
    with Image.open(target) as result:
        assert np.array_equal(result, shown(pixels, 6)[..., 0])
        assert result.info["icc_profile"] == PROFILE
        assert result.info["dpi"] == pytest.approx((127, 254))
        assert target == "out.tif" or result.info["gamma"] == 1


def test_deep_colour_from_tiff_to_png(rng):
    pixels = pixels_of(rng, (6, 7, 3), "u2")
    tifffile.imwrite("in.tif", pixels, iccprofile=PROFILE, extratags=[(274, "H", 1, 3, False)])
    assert run(target="out.png") == 0
    assert np.array_equal(imagecodecs.imread("out.png"), pixels[::-1, ::-1])
    with Image.open("out.png") as result:
        assert result.info["icc_profile"] == PROFILE


@pytest.mark.parametrize(
    ("pixels", "options", "target", "reason"),
    [
        (np.ones((6, 7), "f4"), {}, "out.png", "float32 pixels"),
        (np.ones((5, 6, 7), "u1"), {}, "out.png", "a stack"),
        (np.ones((6, 7, 3), "u2"), {"photometric": "cielab"}, "out.png", "LAB"),
        (np.ones((6, 7), "c8"), {}, "out.tif", "complex64"),
        (np.ones((6, 8), "u2"), {"photometric": "cfa"}, "out.tif", "CFA"),
        (np.full((6, 7), np.nan), {}, "out.tif", "--missing nan"),
    ],
)
def test_refusals(pixels, options, target, reason, capsys):
    tifffile.imwrite("in.tif", pixels, **options)
    assert run(target=target) == 1
    assert reason in capsys.readouterr().err
    assert not os.path.exists(target)


@pytest.mark.parametrize(
    "options", [{"imagej": True}, {"metadata": None, "compression": "zlib"}, {}]
)
def test_a_stack_that_is_cut_short_is_refused(options, rng):
    tifffile.imwrite("in.tif", pixels_of(rng, (9, 30, 30), "u2"), **options)
    os.truncate("in.tif", os.path.getsize("in.tif") // 2)
    assert run() == 1


def test_a_volume_with_its_psf():
    x = np.dstack([disc_image(24)] * 12).T * np.hanning(12)[:, None, None] ** 4
    psf = np.random.default_rng(0).random((5, 3, 3)) ** 3
    blurred = scipy.ndimage.convolve(x, psf / psf.sum())
    channels = np.stack([blurred, 2 * blurred], axis=1).astype("f4")
    tifffile.imwrite("in.tif", channels, imagej=True, metadata={"axes": "ZCYX"})
    tifffile.imwrite("psf.tif", psf, photometric="minisblack")
    assert run(options="--psf psf.tif --lam 0.003") == 0
    assert error(tifffile.imread("out.tif")[:, 1], 2 * x) < error(blurred, x) / 3


def test_pixels_that_are_missing(capsys):
    x = 100 * disc_image(48) + 20
    blurred = wp.problems.add_noise(wp.problems.blur(x, "gaussian", 1.5).b, 0.002, seed=0)
    tifffile.imwrite("in.tif", np.where(np.eye(48) > 0, np.nan, blurred))
    assert run(options="--psf gaussian:1.5 --missing nan") == 0
    assert error(tifffile.imread("out.tif"), x) < 0.7 * error(blurred, x)

    hot = np.random.default_rng(0).random(x.shape) < 0.02
    tifffile.imwrite("in.tif", np.where(hot, 65535, 100 * blurred).astype("u2"))
    assert run(options="--psf gaussian:1.5 --missing saturated") == 0
    assert error(tifffile.imread("out.tif") / 100, x) < 0.7 * error(blurred, x)
    assert capsys.readouterr().err == ""
    assert run(options="--psf gaussian:1.5") == 0
    assert "--missing saturated" in capsys.readouterr().err


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_slow_command_draws_a_bar_on_a_terminal(is_terminal, monkeypatch):
    screen, write = io.StringIO(), deblur.write_image
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(meter, "_PATIENCE", 0.0)

    def write_once_it_shows(*arguments):
        while is_terminal and "100%" not in screen.getvalue():
            time.sleep(0.01)
        write(*arguments)

    monkeypatch.setattr(deblur, "write_image", write_once_it_shows)
    tifffile.imwrite("in.tif", np.ones((6, 7)))
    assert run() == 0
    assert screen.getvalue().endswith(" \r") if is_terminal else screen.getvalue() == ""
