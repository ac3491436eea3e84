"""A photograph as a palette of k-means colours, and back."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from problems.arrays import Floats, Ints
from problems.quiet import silenced
from problems.readers.pictures import read_pixels, white_of

FITTED_PIXELS = 100_000
MOST_PIXELS = 100_000_000
THUMBNAIL = 360


@dataclass(frozen=True)
class Palette:
    colours: Floats  # RGB in [0, 1]
    weights: Floats  # the share of the pixels that has each colour
    labels: Ints  # each pixel's colour
    opacity: Any  # the photograph's alpha channel, or None

    def painted(self, colours: Floats) -> Image.Image:
        image = Image.fromarray((255 * colours.clip(0, 1)).round().astype(np.uint8)[self.labels])
        if self.opacity:
            image.putalpha(self.opacity)
        return image

    def thumbnail(self, colours: Floats) -> Image.Image:
        image = self.painted(colours)
        image.thumbnail((THUMBNAIL, THUMBNAIL))
        return image

    def png(self, colours: Floats) -> bytes:
        content = io.BytesIO()
        self.painted(colours).save(content, "PNG")
        return content.getvalue()


def open_photograph(path: Path) -> Image.Image:
    """Upright, as RGBA."""

    def check_size(width: int, height: int) -> None:
        if width * height > MOST_PIXELS:
            raise ValueError(f"it has {width} × {height} pixels, and the limit is {MOST_PIXELS:,}")

    try:
        with path.open("rb") as file:
            colours, opacity = read_pixels(file, check_size, None)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"{path} cannot be read as a photograph: {getattr(error, 'strerror', None) or error}"
        ) from None
    pixels = np.empty((*opacity.shape, 4), np.uint8)
    pixels[..., :3] = np.rint(255 * np.nan_to_num(colours / np.float32(white_of(colours))).clip(0, 1))
    pixels[..., 3] = np.rint(255 * opacity.clip(0, 1))
    return Image.fromarray(pixels)


def palette_of(image: Image.Image, clusters: int, seed: int) -> Palette:
    """With fewer colours than `clusters` if the photograph has no more."""
    from sklearn.cluster import KMeans

    pixels = np.asarray(image.convert("RGB"))
    codes = pixels[..., 0].astype(np.int32) << 16 | pixels[..., 1].astype(np.int32) << 8 | pixels[..., 2]
    distinct, places, counts = np.unique(codes.ravel(), return_inverse=True, return_counts=True)
    colours = (distinct[:, None] >> [16, 8, 0] & 255) / 255
    nearest = np.arange(len(colours))
    if len(colours) > clusters:
        rng = np.random.default_rng(seed)
        fitted = rng.choice(len(colours), min(len(colours), max(FITTED_PIXELS, clusters)), replace=False)
        means = KMeans(clusters, init="random", n_init=1, max_iter=20, random_state=seed % 2**32)
        with silenced():
            means.fit(colours[fitted], sample_weight=counts[fitted].astype(float))
        used, nearest = np.unique(means.predict(colours), return_inverse=True)
        colours = means.cluster_centers_[used]
    opacity = image.getchannel("A")
    weights = np.bincount(nearest, counts) / counts.sum()
    return Palette(
        colours, weights, nearest[places].reshape(codes.shape), opacity if np.asarray(opacity).min() < 255 else None
    )
