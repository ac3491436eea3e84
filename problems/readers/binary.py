"""Read .npy files and images. Sizes are checked from the header, before any data is loaded."""

import warnings
from pathlib import Path

import numpy as np

from problems.readers.reading import Hints, Reading

NPY_MARK = b"\x93NUMPY"
IMAGE_MARKS = (b"\x89PNG", b"\xff\xd8\xff")
BYTES_A_PIXEL = 200  # its mass and position, and what the judge keeps for it


def read_npy(path: Path, hints: Hints) -> Reading:
    try:
        stored = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, SyntaxError) as error:
        if "object" in str(error).lower():
            raise ValueError("it holds Python objects, which are never unpickled; save an array of numbers") from None
        raise ValueError(f"it is a damaged or cut-off .npy file ({error})") from None
    if stored.dtype.kind not in "biuf":
        raise ValueError(f"it must hold real numbers, but its type is {stored.dtype}")
    if stored.ndim > 2 or stored.size == 0:
        raise ValueError(f"it must hold a vector or a table with some entries, but its shape is {stored.shape}")
    hints.check_fits(8 * stored.size, f"its {' × '.join(map(str, stored.shape))} numbers")
    values = np.array(stored, dtype=np.float64, order="C")
    return Reading(values if values.ndim == 2 else values.reshape(-1, 1))


def read_image(path: Path, hints: Hints) -> Reading:
    from PIL import Image, ImageOps

    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=["PNG", "JPEG"]) as file:
            hints.check_fits(BYTES_A_PIXEL * file.width * file.height, f"its {file.width} × {file.height} pixels")
            image = ImageOps.exif_transpose(file)
            if image.mode.startswith(("I", "F")):  # more than 8 bits
                return Reading(np.asarray(image, dtype=np.float64))
            pixels = np.asarray(image.convert("RGBA"), dtype=np.float64)
    except (OSError, SyntaxError, Image.DecompressionBombError) as error:
        raise ValueError(f"it cannot be read as an image ({error})") from None
    grey, opacity, notes = pixels[..., 0], pixels[..., 3] / 255, []
    if np.ptp(pixels[..., :3], axis=2).any():
        grey = pixels[..., :3] @ [0.299, 0.587, 0.114]
        notes.append("it is in colour, so its luminance was used")
    if (opacity < 1).any():
        notes.append("transparent pixels were given no mass")
    return Reading(grey * opacity, tuple(notes))
