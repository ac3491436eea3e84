"""Images, at their full depth."""

from typing import IO, Any

import numpy as np

from problems.hints import Hints, Purpose
from problems.quiet import silenced
from problems.readers.content import chosen
from problems.roles.sheet import Sheet

BYTES_A_PIXEL = 200  # its mass and position, and what the judge keeps for it
PNG, JPEG, TIFF = b"\x89PNG", b"\xff\xd8\xff", (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
ORIENTATION, NO_DATA = 274, 42113  # tags; the second is GDAL's value for pixels that were not measured


def read_pixels(file: IO[bytes], check_size: Any, part: str | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Upright: the colours in the file's own number type, with one or three channels, and the opacity in [0, 1].

    check_size(width, height) is called before any pixel is loaded.
    """
    start = file.read(26)
    file.seek(0)
    try:
        with silenced():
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
    if getattr(image, "is_animated", False) and image.format == "PNG":
        raise ValueError("it is an animation; save one frame")
    if start.startswith(PNG) and start[24] == 16:  # Pillow keeps only the high byte of these
        from imagecodecs import png_decode

        turn = image.getexif().get(ORIENTATION, 1)
        file.seek(0)
        return png_decode(file.read()), turn
    return np.asarray(image.convert("RGBA")), image.getexif().get(ORIENTATION, 1)


def _tiff(file: IO[bytes], check_size: Any, part: str | None) -> tuple[np.ndarray, int]:
    from tifffile import EXTRASAMPLE, PHOTOMETRIC, TiffFile

    pages: list[Any] = [page for page in TiffFile(file, name="image").pages if not getattr(page, "is_reduced", False)]
    page = pages[int(chosen([str(k + 1) for k in range(len(pages))], part, "page")) - 1]
    check_size(page.imagewidth, page.imagelength)
    if page.samplesperpixel > 4 or page.imagedepth > 1 or page.dtype.kind == "c":
        raise ValueError(f"it must be a grey or colour image, but it holds {page.dtype} in the shape {page.shape}")
    pixels = np.moveaxis(page.asarray(), 0, -1) if page.axes[0] == "S" else page.asarray()
    pixels = pixels.reshape(*pixels.shape[:2], -1)
    if (mark := page.tags.valueof(NO_DATA)) is not None:
        pixels = np.where((pixels == float(mark)) | (pixels != pixels), 0, pixels).astype(pixels.dtype)
    channels = pixels.shape[2] - len(page.extrasamples)
    colours, extra = pixels[..., :channels], page.extrasamples[:1]
    is_jpeg_colour = page.photometric == PHOTOMETRIC.YCBCR and "JPEG" in page.compression.name  # decoded as RGB
    if page.photometric == PHOTOMETRIC.PALETTE:
        colours = page.colormap.T[colours[..., 0]]
    elif page.photometric == PHOTOMETRIC.MINISWHITE and pixels.dtype.kind in "bu":
        colours = (2**page.bitspersample - 1 - colours.astype(np.uint64)).astype(pixels.dtype)
    elif page.photometric == PHOTOMETRIC.SEPARATED and channels == 4:  # inks
        light = 1 - colours / white_of(colours)
        colours = light[..., :3] * light[..., 3:]
    elif page.photometric not in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB) and not is_jpeg_colour:
        raise ValueError(f"its pixels, {page.photometric.name} in {page.dtype}, are not read; save it as grey or RGB")
    if extra == (EXTRASAMPLE.UNASSALPHA,) and colours.dtype == pixels.dtype:  # an associated one is in the colours
        colours = np.dstack([colours, pixels[..., channels]])
    elif extra and EXTRASAMPLE.ASSOCALPHA not in extra:
        raise ValueError("it has a channel that is no colour; save it as grey or RGB")
    return colours, int(page.tags.valueof(ORIENTATION, 1))


def read_image(file: IO[bytes], part: str | None, purpose: Purpose, hints: Hints) -> list[Sheet]:
    if purpose != "image":
        raise ValueError("it is an image, and images are given with --images")

    def check_size(width: int, height: int) -> None:
        hints.check_fits(BYTES_A_PIXEL * width * height, f"its {width} × {height} pixels")

    colours, opacity = read_pixels(file, check_size, part)
    is_colour, is_sheer = colours.shape[2] > 1 and (colours != colours[..., :1]).any(), opacity.min() < 1
    grey = colours @ np.array([0.299, 0.587, 0.114]) if is_colour else colours[..., 0].astype(np.float64)
    notes = {"it is in colour, so its luminance was used": is_colour, "transparent pixels were given no mass": is_sheer}
    return [Sheet(grey * opacity, notes=tuple(filter(notes.get, notes)))]
