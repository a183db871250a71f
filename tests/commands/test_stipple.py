import struct
import zlib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import ExifTags, Image, ImageOps

from extgrid.commands import main
from extgrid.formats import images

# No turn or reflection takes it to itself. Its blocks are JPEG's, so that format keeps it too.
GREY = np.kron([[0, 85, 255], [170, 255, 255]], np.ones((8, 8))).astype(np.uint8)
PAPER = GREY == 255


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(GREY).save("clean.png")


def dots(image, *options):
    assert main(["stipple", image, "600", "--output", "dots.csv", *options]) == 0
    return np.loadtxt("dots.csv", delimiter=",")


def raw_png(rows, depth, colour_type, transparent):
    """The kinds of PNG that Pillow reads and cannot write."""
    chunks = [
        (b"IHDR", struct.pack(">IIBBBBB", 24, 16, depth, colour_type, 0, 0, 0)),
        (b"tRNS", np.array(transparent, ">u2").tobytes()),
        (b"IDAT", zlib.compress(b"".join(b"\0" + row.tobytes() for row in rows))),
        (b"IEND", b""),
    ]
    with Path("saved").open("wb") as file:
        file.write(b"\x89PNG\r\n\x1a\n")
        for kind, data in chunks:
            file.write(struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data)))


def save(pixels, mode=None, kind="PNG", **options):
    Image.fromarray(pixels).convert(mode).save("saved", kind, **options)


KEYED = np.where(PAPER, 7, GREY).astype(np.uint8)  # the paper is nearly black, and declared transparent
BLACK = np.zeros_like(GREY)
WAYS = {
    "colour": lambda: save(GREY, "RGB"),
    "palette": lambda: save(GREY, "P"),
    "16-bit": lambda: save(GREY * np.uint16(257)),
    "black with alpha": lambda: save(np.dstack([BLACK, BLACK, BLACK, 255 - GREY])),
    "grey with alpha": lambda: save(np.dstack([KEYED, 255 * ~PAPER]).astype(np.uint8)),
    "transparent grey": lambda: save(KEYED, transparency=7),
    "transparent colour": lambda: save(KEYED, "RGB", transparency=(7, 7, 7)),
    "transparent palette": lambda: save(KEYED, "P", transparency=7),
    "transparent 16-bit": lambda: raw_png((KEYED * np.uint16(257)).astype(">u2"), 16, 0, [7 * 257]),
    "transparent 16-bit colour": lambda: raw_png(
        np.where(PAPER, 0x07AA, GREY * np.uint16(257)).repeat(3, axis=1).astype(">u2"), 16, 2, [0x07AA] * 3
    ),
    "transparent 4-bit": lambda: raw_png(np.where(PAPER, 17, GREY)[:, ::2].astype(np.uint8), 4, 0, [1]),
    "progressive JPEG": lambda: save(GREY, "RGB", "JPEG", quality=100, progressive=True),
    "CMYK JPEG": lambda: save(GREY, "CMYK", "JPEG", quality=100),
    "damaged tags": lambda: save(GREY, None, "JPEG", quality=100, exif=b"Exif\0\0II*\0\x08\0\0\0\xff\xff\x12\x01"),
}


def test_dots_follow_the_darkness_and_plot_the_right_way_up():
    x, y = dots("clean.png").T
    found = np.histogram2d(y, x, bins=(2, 3), range=[(0, 16), (0, 24)])[0]
    expected = np.array([[100, 0, 0], [300, 200, 0]])  # from the bottom up
    assert (abs(found - expected) <= np.sqrt(expected) / 2).all()


@pytest.mark.parametrize("way", WAYS)
def test_however_it_was_saved_the_dots_are_the_same(way):
    WAYS[way]()
    assert (dots("saved") == dots("clean.png")).all()


@pytest.mark.parametrize("kind", ["PNG", "JPEG"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_an_image_is_turned_as_its_tag_says(kind, orientation):
    tags = Image.Exif()
    tags[ExifTags.Base.Orientation] = orientation
    save(GREY, None, kind, exif=tags, quality=100)
    with Image.open("saved") as image:
        Image.fromarray(np.asarray(ImageOps.exif_transpose(image))).save("upright.png")
    assert (dots("saved") == dots("upright.png")).all()


def test_a_large_image_is_averaged_down_and_keeps_its_coordinates(monkeypatch):
    monkeypatch.setattr(images, "MAX_CELLS", 6)
    assert images.read_ink("clean.png").darkness.shape == (2, 3)
    test_dots_follow_the_darkness_and_plot_the_right_way_up()


def test_a_seed_chooses_one_of_many_pictures():
    assert (dots("clean.png", "--seed", "1") == dots("clean.png", "--seed", "1")).all()
    assert (dots("clean.png", "--seed", "1") != dots("clean.png", "--seed", "2")).all()


def test_the_svg_has_the_same_dots():
    assert main(["stipple", "clean.png", "600", "--output", "a <b> & c.SVG", "--radius", "0.25"]) == 0
    drawing = ElementTree.parse("a <b> & c.SVG").getroot()
    circles = np.array([[float(dot.get(key)) for key in ("cx", "cy", "r")] for dot in drawing.iterfind("{*}circle")])
    x, y = dots("clean.png").T
    assert drawing.get("viewBox") == "0 0 24 16"
    assert circles == pytest.approx(np.column_stack([x, 16 - y, np.full(600, 0.25)]), abs=1e-3)


def test_the_png_looks_like_the_image():
    assert main(["stipple", "clean.png", "3e3", "--output", "dots.png"]) == 0
    with Image.open("dots.png") as picture:
        white = np.asarray(picture.resize((3, 2), Image.Resampling.BOX)) / 255
    # Dots that never overlap would leave 1 − darkness white, and independent ones exp(−darkness).
    darkness, spilt = 1 - GREY[::8, ::8] / 255, 0.02  # a dot's radius is 2 % of a block
    assert ((1 - darkness - spilt <= white) & (white <= np.exp(-darkness))).all()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("missing.png 9 --output old.svg", "No such file"),
        ("old.svg 9 --output new.svg", "not a PNG or JPEG"),
        ("cut.png 9 --output old.svg", "damaged"),
        ("white.png 9 --output old.svg", "all white"),
        ("clean.png 0 --output old.svg", "N must be from 1"),
        ("clean.png 1e9 --output old.svg", "N must be from 1"),
        ("clean.png 9 --output new.pdf", "must end in"),
        ("clean.png 9 --output ./clean.png", "would replace the image"),
        ("clean.png 9 --output old.svg --radius nan", "--radius"),
        ("clean.png 9 --output old.svg --curve hilbret", "'hilbert'"),
    ],
)
def test_a_fault_is_named_and_nothing_is_lost(words, message, tmp_path, capsys):
    (tmp_path / "old.svg").write_text("<svg/>")
    (tmp_path / "cut.png").write_bytes((tmp_path / "clean.png").read_bytes()[:50])
    Image.new("RGBA", (4, 4)).save("white.png")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert main(["stipple", *words.split()]) == 1
    assert message in capsys.readouterr().err
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
