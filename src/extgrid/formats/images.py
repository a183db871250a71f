"""Reading how dark an image is, as it looks on white paper."""

import math
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import ExifTags, Image, ImageFile, UnidentifiedImageError

from extgrid.arguments import Floats

MAX_CELLS = 2**24  # a larger image is averaged down to about this many pixels, which bounds the memory
WHITE, WHITE_16 = 2**8 - 1, 2**16 - 1

# The transposition that turns a stored image upright, for each EXIF orientation. Pillow's `exif_transpose` also
# rewrites the other tags, and fails on those that a camera wrote badly.
UPRIGHT = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}
# Pillow scales grey levels of 2 and 4 bits up to 8, but not the level that a PNG declares transparent.
LEVEL_STEPS = {"L;2": 85, "L;4": 17}


class Ink(NamedTuple):
    """An upright image's darkness (row, column), from 0 for white to 1 for black; and its size in pixels."""

    darkness: Floats
    width: int
    height: int


def read_ink(path: Path) -> Ink:
    """Read a PNG or JPEG file."""
    image = _load(path)
    darkness = _darkness(image)
    if (shrink := math.sqrt(darkness.size / MAX_CELLS)) > 1:
        size = math.ceil(image.width / shrink), math.ceil(image.height / shrink)
        darkness = np.asarray(Image.fromarray(darkness).resize(size, Image.Resampling.BOX))
    return Ink(darkness.astype(np.float64), image.width, image.height)


def _load(path: Path) -> Image.Image:
    try:
        # Pillow warns of large photographs and of damaged tags, and reads both well.
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=["PNG", "JPEG"]) as image:
            _match_transparency_to_pixels(image, _raw_mode(image))
            image.load()
            turn = _turn(image)
            return image.copy() if turn is None else image.transpose(turn)
    except UnidentifiedImageError:
        raise ValueError(f"{path} is not a PNG or JPEG image; save it as one") from None
    except Image.DecompressionBombError:
        raise ValueError(f"{path} has over {2 * (Image.MAX_IMAGE_PIXELS or 0):,} pixels; scale it down") from None
    except (OSError, SyntaxError, ValueError) as error:
        reason = getattr(error, "strerror", None) or f"it is damaged ({error}); save or copy it again"
        raise ValueError(f"could not read {path}: {reason}") from None


def _raw_mode(image: ImageFile.ImageFile) -> str:
    """Return how a PNG stores its pixels. Before Pillow 11, a tile is a plain tuple whose fields have no names."""
    if not image.tile:
        return ""
    _decoder, _region, _offset, parameters = image.tile[0]
    return str(parameters)


def _match_transparency_to_pixels(image: Image.Image, stored_as: str) -> None:
    """Rescale a PNG's transparent colour to 8 bits, in the modes in which Pillow rescales only the pixels."""
    clear = image.info.get("transparency")
    if isinstance(clear, int) and stored_as in LEVEL_STEPS and clear * LEVEL_STEPS[stored_as] <= WHITE:
        image.info["transparency"] = clear * LEVEL_STEPS[stored_as]
    elif isinstance(clear, tuple) and stored_as == "RGB;16B":
        image.info["transparency"] = tuple(level >> 8 for level in clear)


def _turn(image: Image.Image) -> Image.Transpose | None:
    try:
        return UPRIGHT.get(image.getexif().get(ExifTags.Base.Orientation, 1))
    except Exception:  # damaged tags can raise anything, and viewers then show the image as it is stored
        return None


def _darkness(image: Image.Image) -> np.ndarray:
    """Return each pixel's darkness. It is one rounded division, so that 8 and 16 bits give the same numbers."""
    if image.mode.startswith("I"):  # 16-bit grey, which `convert` would clip
        levels = np.asarray(image)
        darkness = np.divide(WHITE_16 - levels, WHITE_16, dtype=np.float32)
        if "transparency" in image.info:
            darkness[levels == image.info["transparency"]] = 0
        return darkness
    if image.has_transparency_data:
        image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    return np.divide(WHITE - np.asarray(image.convert("L")), WHITE, dtype=np.float32)
