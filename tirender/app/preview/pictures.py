"""Pictures as the window shows them, and screenshots."""

from itertools import count
from pathlib import Path

import numpy as np
from PIL import Image

from tirender.app.preview.display import Size
from tirender.errors import OutputError
from tirender.io.pictures import encode, on_squares

_SQUARE = 16  # pixels, of the pattern behind a transparent picture


def opaque(picture: Image.Image, window: Size) -> Image.Image:
    """Over grey squares, which keep their size in the window whatever the picture's."""
    return on_squares(picture, _SQUARE * picture.width / window[0])


def save(picture: Image.Image, name: str) -> Path:
    """In the current folder, under the first number that is free."""
    data, numbers = encode(np.asarray(picture), "PNG"), count(1)
    while True:
        path = Path(f"{name}.preview-{next(numbers):03}.png")
        try:
            with path.open("xb") as file:
                file.write(data)
        except FileExistsError:
            continue
        except OSError as error:
            remedy = "start the preview in a folder that can take it"
            raise OutputError(f"{path}: cannot be written ({error.strerror}); {remedy}") from None
        return path
