"""Images, at their full depth."""

import warnings
from typing import IO, Any

import numpy as np

from problems.labelled.table import Table
from problems.readers.hints import Hints, Role

BYTES_A_PIXEL = 200  # its mass and position, and what the judge keeps for it
PNG, JPEG, TIFF = b"\x89PNG", b"\xff\xd8\xff", (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
ORIENTATION = 274  # the EXIF tag


def read_pixels(file: IO[bytes], check_size: Any, part: str | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Upright: the colours in the file's own number type, with one or three channels, and the opacity in [0, 1].

    check_size(width, height) is called before any pixel is loaded.
    """
    start = file.read(26)
    file.seek(0)
    try:
        with warnings.catch_warnings(action="ignore"):
            pixels, turn = _tiff(file, check_size, part) if start.startswith(TIFF) else _other(file, start, check_size)
    except (OSError, SyntaxError, RuntimeError) as error:
        raise ValueError(f"it cannot be read as an image ({error})") from None
    pixels = pixels.reshape(*pixels.shape[:2], -1)
    pixels = pixels.swapaxes(0, 1) if turn in (5, 6, 7, 8) else pixels
    pixels = pixels[:: -1 if turn in (3, 4, 7, 8) else 1, :: -1 if turn in (2, 3, 6, 7) else 1]
    if pixels.shape[2] in (1, 3):
        return pixels, np.ones(pixels.shape[:2])
    return pixels[..., :-1], pixels[..., -1] / white_of(pixels[..., -1])


def white_of(channels: np.ndarray) -> float:
    """The value of full brightness. Floats and 32-bit integers are saved on any scale, so their range must tell."""
    if channels.dtype.kind in "bu" and channels.dtype.itemsize <= 2:
        return 1.0 if channels.dtype.kind == "b" else float(np.iinfo(channels.dtype).max)
    highest = float(channels.max(where=np.isfinite(channels), initial=0))
    return next((white for white in (1.0, 255.0, 65535.0) if white / 16 < highest <= 1.1 * white), highest or 1.0)


def _other(file: IO[bytes], start: bytes, check_size: Any) -> tuple[np.ndarray, int]:
    from PIL import Image

    try:
        image = Image.open(file, formats=["PNG", "JPEG", "WEBP", "BMP", "TIFF"])
    except Image.DecompressionBombError as error:
        raise OSError(error) from None
    check_size(image.width, image.height)
    if start.startswith(PNG) and start[24] == 16:  # Pillow keeps only the high byte of these
        from imagecodecs import png_decode

        turn = image.getexif().get(ORIENTATION, 1)
        file.seek(0)
        return png_decode(file.read()), turn
    pixels = np.asarray(image.convert("RGBA"))
    return pixels, image.getexif().get(ORIENTATION, 1)


def _tiff(file: IO[bytes], check_size: Any, part: str | None) -> tuple[np.ndarray, int]:
    from tifffile import PHOTOMETRIC, TiffFile

    from problems.readers.containers import chosen

    pages: list[Any] = [page for page in TiffFile(file, name="image").pages if not getattr(page, "is_reduced", False)]
    page = pages[int(chosen([str(k + 1) for k in range(len(pages))], part, "page")) - 1]
    check_size(page.imagewidth, page.imagelength)
    if page.samplesperpixel > 4 or page.imagedepth > 1 or page.dtype.kind == "c":
        raise ValueError(f"it must be a grey or colour image, but it holds {page.dtype} in the shape {page.shape}")
    pixels = np.moveaxis(page.asarray(), 0, -1) if page.axes[0] == "S" else page.asarray()
    if page.photometric == PHOTOMETRIC.PALETTE:
        pixels = page.colormap.T[pixels]
    elif page.photometric == PHOTOMETRIC.MINISWHITE:
        pixels = ~pixels if pixels.dtype.kind in "bu" else pixels
    elif page.photometric == PHOTOMETRIC.SEPARATED:  # inks
        light = 1 - pixels / white_of(pixels)
        pixels = light[..., :3] * light[..., 3:]
    return pixels, int(page.tags.valueof(ORIENTATION, 1))


def read_image(file: IO[bytes], part: str | None, role: Role, hints: Hints) -> list[Table]:
    if role != "image":
        raise ValueError("it is an image, and images are given with --images")

    def check_size(width: int, height: int) -> None:
        hints.check_fits(BYTES_A_PIXEL * width * height, f"its {width} × {height} pixels")

    colours, opacity = read_pixels(file, check_size, part)
    grey, notes = colours[..., 0].astype(np.float64), []
    if (colours != colours[..., :1]).any() and colours.shape[2] > 1:
        grey = colours @ np.array([0.299, 0.587, 0.114])
        notes.append("it is in colour, so its luminance was used")
    if (opacity < 1).any():
        notes.append("transparent pixels were given no mass")
    return [Table(grey * opacity, notes=tuple(notes))]
