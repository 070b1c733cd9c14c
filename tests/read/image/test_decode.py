import io
import struct
import subprocess
import sys
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageOps

from bandmark.errors import InputError
from bandmark.read.image import decode as decoding
from bandmark.read.image import read_image
from bandmark.read.image.decode import decode
from bandmark.settings import Settings

GREY = np.add.outer(np.linspace(0.05, 0.55, 24), np.linspace(0, 0.4, 40))
U8, U16 = np.rint(GREY * 255).astype("uint8"), np.rint(GREY * 65535).astype("uint16")
COARSE, FINE = 3e-3, 1e-5


def rgb(levels):
    return np.dstack([levels] * 3)


def tiff(pixels, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, pixels, **options)
    return file.getvalue()


def pillow(image, kind, **options):
    file = io.BytesIO()
    image.save(file, kind, **options)
    return file.getvalue()


def reversed_palette():
    image = Image.fromarray(255 - U8)
    image.putpalette(np.repeat(np.arange(255, -1, -1), 3).tolist())
    return image


IMAGE = Image.fromarray(U8)
FORMS = {
    "tiff 8": (tiff(U8), COARSE),
    "tiff 16, big-endian": (tiff(U16, byteorder=">"), FINE),
    "tiff 16, lzw": (tiff(U16, compression="lzw", predictor=True), FINE),
    "tiff signed": (tiff(np.rint(GREY * 32767).astype("int16")), 2 * FINE),
    "tiff float": (tiff(GREY.astype("float32")), FINE),
    "bigtiff, tiled": (tiff(U16, bigtiff=True, tile=(16, 16), compression="zlib"), FINE),
    "tiff white-is-zero": (tiff(65535 - U16, photometric="miniswhite"), FINE),
    "tiff rgb 16": (tiff(rgb(U16), photometric="rgb"), FINE),
    "tiff rgb planes": (tiff(np.stack([U16] * 3), photometric="rgb", planarconfig=2), FINE),
    "tiff rgba": (pillow(IMAGE.convert("RGBA"), "TIFF"), COARSE),
    "tiff cmyk": (pillow(IMAGE.convert("RGB").convert("CMYK"), "TIFF"), COARSE),
    "tiff black ink": (tiff(np.dstack([0 * rgb(U8), 255 - U8]), photometric="separated"), COARSE),
    "tiff palette": (pillow(reversed_palette(), "TIFF"), 2 * COARSE),
    "tiff jpeg": (tiff(rgb(U8), photometric="rgb", compression="jpeg"), 0.02),
    "png 8": (pillow(IMAGE, "PNG"), COARSE),
    "png 16": (imagecodecs.png_encode(U16), FINE),
    "png rgb 16": (imagecodecs.png_encode(rgb(U16)), FINE),
    "png grey and alpha": (pillow(IMAGE.convert("LA"), "PNG"), COARSE),
    "png palette": (pillow(reversed_palette(), "PNG"), COARSE),
    "bmp": (pillow(IMAGE, "BMP"), COARSE),
    "bmp rgb": (pillow(IMAGE.convert("RGB"), "BMP"), COARSE),
    "gif": (pillow(IMAGE, "GIF"), COARSE),
    "webp": (pillow(IMAGE, "WEBP", lossless=True), COARSE),
    "pgm 16": (pillow(Image.fromarray(U16), "PPM"), FINE),
    "jpeg 2000, 16": (pillow(Image.fromarray(U16), "JPEG2000"), FINE),
    "jpeg": (pillow(IMAGE, "JPEG", quality=95), 0.02),
    "jpeg progressive rgb": (pillow(IMAGE.convert("RGB"), "JPEG", progressive=True), 0.02),
    "jpeg cmyk": (pillow(IMAGE.convert("RGB").convert("CMYK"), "JPEG", quality=95), 0.02),
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("images") / "gel.image"

    def save(content):
        path.write_bytes(content)
        return path

    return save


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_grey_at_its_own_depth(saved, form):
    content, tolerance = FORMS[form]
    picture = decode(saved(content))
    np.testing.assert_allclose(picture.grey, GREY, atol=tolerance)
    assert picture.warnings == ()


@pytest.mark.parametrize(("photometric", "sign"), [("minisblack", 1), ("miniswhite", -1)])
def test_small_counts_in_32_bits_keep_their_steps(saved, photometric, sign):
    grey = decode(saved(tiff(U8.astype("uint32"), photometric=photometric))).grey
    np.testing.assert_array_equal(sign * (grey - grey[0, 0]), U8 - U8[0, 0])


@pytest.mark.parametrize("kind", ["TIFF", "PNG"])
def test_one_bit_images(saved, kind):
    picture = decode(saved(pillow(Image.fromarray(GREY > 0.5), kind)))
    np.testing.assert_array_equal(picture.grey, GREY > 0.5)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("kind", ["TIFF", "PNG", "JPEG"])
def test_orientation_tags_are_applied_as_a_viewer_does(saved, kind, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    viewed = ImageOps.exif_transpose(Image.open(io.BytesIO(pillow(IMAGE, "PNG", exif=exif))))
    picture = decode(saved(pillow(IMAGE, kind, exif=exif)))
    np.testing.assert_allclose(picture.grey, np.asarray(viewed) / 255, atol=0.02)


def test_transparent_and_missing_pixels_become_background_with_a_warning(saved):
    hole = np.zeros(GREY.shape, bool)
    hole[:4, :5] = True
    alpha = np.dstack([U8 * ~hole, 255 * ~hole]).astype("uint8")
    for content in (pillow(Image.fromarray(alpha), "PNG"), tiff(np.where(hole, np.nan, GREY))):
        picture = decode(saved(content))
        expected = np.where(hole, np.median(GREY[~hole]), GREY)
        np.testing.assert_allclose(picture.grey, expected, atol=COARSE)
        assert "20 pixels are transparent or not numbers" in picture.warnings[0]


@pytest.mark.parametrize(
    "content",
    [
        tiff(np.stack([U8, U8]), photometric="minisblack"),
        tiff(np.stack([U8, U8]), imagej=True, truncate=True),
        tiff(np.dstack([U8, U8]), photometric="minisblack", planarconfig=1, extrasamples=[0]),
        pillow(IMAGE, "PNG", save_all=True, append_images=[ImageOps.invert(IMAGE)]),
    ],
    ids=["pages", "imagej stack", "channels", "animation"],
)
def test_several_images_in_one_file_are_refused(saved, content):
    with pytest.raises(InputError, match="several images"):
        decode(saved(content))


def test_a_thumbnail_page_is_passed_over(tmp_path):
    with tifffile.TiffWriter(tmp_path / "gel.tif") as file:
        file.write(U8[::2, ::2], subfiletype=1)
        file.write(U8)
    picture = decode(tmp_path / "gel.tif")
    assert (picture.grey.shape, picture.warnings) == (U8.shape, ())


def test_a_large_scan_is_averaged_in_blocks(saved, monkeypatch):
    monkeypatch.setattr(decoding, "_KEPT_PIXELS", 240)
    monkeypatch.setattr(decoding, "_PIXELS_AT_ONCE", 400)
    picture = decode(saved(tiff(U16)))
    np.testing.assert_allclose(picture.grey, GREY.reshape(12, 2, 20, 2).mean((1, 3)), atol=FINE)
    assert picture.size == (40, 24)


@pytest.mark.parametrize("form", FORMS)
def test_a_file_cut_short_is_refused(saved, form):
    content = FORMS[form][0]
    with pytest.raises(InputError, match=r"gel\.image: the image is damaged or cut short"):
        read_image(saved(content[: len(content) * 3 // 4]), Settings())


def test_missing_and_foreign_files_are_refused(saved, tmp_path):
    with pytest.raises(InputError, match=r"absent\.tif: cannot be opened"):
        read_image(tmp_path / "absent.tif", Settings())
    with pytest.raises(InputError, match="not an image of a known format"):
        read_image(saved(pillow(IMAGE, "PCX")), Settings())


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=400)
@given(
    st.sampled_from(sorted(FORMS)),
    st.lists(st.tuples(st.integers(0, 400), st.integers(0, 255)), min_size=1, max_size=4),
)
def test_any_damage_gives_a_picture_or_our_error(saved, form, edits):
    content = bytearray(FORMS[form][0])
    for place, value in edits:
        content[place % len(content)] = value
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(decoding, "MAX_PIXELS", 10**6)
        try:
            grey = decode(saved(bytes(content))).grey
        except InputError:
            return
    assert grey.ndim == 2
    assert np.isfinite(grey).all()


def claiming(kind, side):
    """A small file whose header claims to be a square of this side."""
    content = bytearray(FORMS[kind][0])
    if kind.startswith("png"):
        content[16:24] = struct.pack(">II", side, side)
        content[29:33] = struct.pack(">I", zlib.crc32(content[12:29]))
    elif kind == "bmp":
        content[18:26] = struct.pack("<II", side, side)
    elif kind == "jpeg":
        start = content.index(b"\xff\xc0") + 5
        content[start : start + 4] = struct.pack(">HH", side, side)
    else:
        file = io.BytesIO(content)
        with tifffile.TiffFile(file) as opened:
            for tag in ("ImageWidth", "ImageLength", "RowsPerStrip"):
                opened.pages[0].tags[tag].overwrite(side)
        return file.getvalue()
    return bytes(content)


CAPPED = """
import resource, sys
from pathlib import Path
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
from bandmark.errors import InputError
from bandmark.read.image import read_image
from bandmark.settings import Settings
for name in sys.argv[1:]:
    try:
        read_image(Path(name), Settings())
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_images_past_a_limit_are_refused_under_a_2_gb_cap(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    contents = [claiming(kind, 60_000) for kind in ("png 8", "jpeg", "bmp", "tiff 8")]
    contents += [claiming("tiff rgb 16", 13_000), tiff(U8)]
    paths = [tmp_path / str(number) for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content)
    with paths[-1].open("r+b") as file:
        file.truncate(decoding.MAX_BYTES + 1)
    done = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert ["over the limit" in line for line in done.stdout.splitlines()] == [True] * len(paths)
