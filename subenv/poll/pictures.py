"""A folder's pictures, made ready to be served."""

import hashlib
import io
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from PIL import Image, ImageOps

from .._errors import InputError

_FORMATS = ("JPEG", "PNG", "GIF", "WEBP", "BMP", "TIFF")
_SIDE = 900


class Picture(NamedTuple):
    name: str
    checksum: str
    jpeg: bytes
    """Small, upright, and without the place and time that a camera records."""


def read_pictures(folder: Path, note: Callable[[str], None]) -> list[Picture]:
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"cannot read the folder {folder}: {error.strerror}") from None
    pictures = []
    for path in paths:
        try:
            with path.open("rb") as file:
                checksum = hashlib.file_digest(file, "sha256").hexdigest()
            pictures.append(Picture(path.name, checksum, _shrunk(path)))
        except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
            note(f"skipped {path.name}: it is not a readable {', '.join(_FORMATS)} file")
    if len(pictures) < 2:
        raise InputError(f"a poll needs at least 2 pictures, and {folder} has {len(pictures)}")
    return pictures


def _shrunk(path: Path) -> bytes:
    with Image.open(path, formats=_FORMATS) as original:
        original.thumbnail((_SIDE, _SIDE))
        upright = (ImageOps.exif_transpose(original) or original).convert("RGBA")
    page = Image.new("RGB", upright.size, "white")
    page.paste(upright, mask=upright)
    page.save(content := io.BytesIO(), "jpeg", quality=88)
    return content.getvalue()
