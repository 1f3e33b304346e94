"""The kinds of value that keys take, each with the check that makes it safe to render."""

import numbers
import os
import re
import reprlib
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo

from tirender import srgb
from tirender.scene import memo

LARGEST = 1e30  # leaves room for sums in 32-bit floats

Triple = tuple[float, float, float]


def wrong(wanted: str, value: Any) -> ValueError:
    shown = f"an array of shape {value.shape}" if isinstance(value, np.ndarray) else None
    return ValueError(f"must be {wanted}, not {shown or ' '.join(reprlib.repr(value).split())}")


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _number(value: Any) -> float:
    if not _is_number(value):
        raise wrong("a number", value)
    if not abs(value) <= LARGEST:
        raise wrong(f"a finite number below {LARGEST:g}", value)
    return float(value)


def _whole(value: Any) -> int:
    if not _is_number(value) or not _number(value).is_integer():
        raise wrong("a whole number", value)
    return int(value)


def _switch(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise wrong("true or false", value)
    return bool(value)


def extremes(values: np.ndarray) -> tuple[float, float]:
    return memo.once(values, lambda values: (float(values.min()), float(values.max())))


def array(value: Any, wanted: str, *shapes: tuple[int | None, ...]) -> np.ndarray:
    """`value` as finite numbers in one of `shapes`, where None stands for any length."""
    try:
        result = np.asarray(value)
    except (ValueError, TypeError):
        raise wrong(wanted, value) from None
    if result.shape == (0,) and shapes[0][0] is None:
        result = result.reshape([length or 0 for length in shapes[0]])
    fits = any(
        len(shape) == result.ndim
        and all(length in (None, got) for length, got in zip(shape, result.shape, strict=True))
        for shape in shapes
    )
    if not fits or result.dtype.kind not in "iuf":
        raise wrong(wanted, value)
    floats = result.size and result.dtype.kind == "f"
    if floats and not all(abs(extreme) <= LARGEST for extreme in extremes(result)):
        at = np.argwhere(~(np.abs(result.astype(float)) <= LARGEST))[0]
        bad = result[tuple(at)]
        raise ValueError(f"holds {bad} at {at.tolist()}; use finite numbers below {LARGEST:g}")
    return result


def _triple(value: Any) -> list[float]:
    return array(value, "a list of 3 numbers", (3,)).tolist()


def _number_or_triple(value: Any) -> list[float]:
    if _is_number(value):
        return [_number(value)] * 3
    return array(value, "a number or a list of 3 numbers", (3,)).tolist()


def _not_zero(value: Triple) -> Triple:
    if not any(value):
        raise ValueError("must not be all zeros")
    return value


def _not_negative(value: Triple) -> Triple:
    if min(value) < 0:
        raise ValueError(f"must not be negative, but holds {min(value):g}")
    return value


def color(value: Any) -> Triple:
    """Linear RGB from a number, a list of three, or sRGB text."""
    if isinstance(value, str):
        if not re.fullmatch("#[0-9a-fA-F]{6}", value.strip()):
            raise wrong('a colour such as "#ffc857" or [1, 0.6, 0.1]', value)
        value = srgb.decode(np.array(list(bytes.fromhex(value.strip()[1:]))) / 255)
    red, green, blue = _number_or_triple(value)
    return _not_negative((red, green, blue))


def _transform(value: Any) -> list[list[float]]:
    matrix = array(value, "4 rows of 4 numbers", (4, 4))
    if not np.allclose(matrix[3], [0, 0, 0, 1], atol=1e-6):
        raise ValueError("the last row must be [0, 0, 0, 1]; matrices are row-major: transpose it")
    return [*matrix[:3].tolist(), [0, 0, 0, 1]]


def _rigid(matrix: list[list[float]]) -> list[list[float]]:
    axes = np.array(matrix)[:3, :3]
    lengths = np.linalg.norm(axes, axis=0)
    if lengths.min() == 0 or not np.isclose(abs(np.linalg.det(axes / lengths)), 1, atol=1e-3):
        raise ValueError("its first three columns must be at right angles, as in a rotation")
    return matrix


def existing_file(value: Any, info: ValidationInfo) -> Path:
    """An absolute path. The validation context is the folder that relative ones start from."""
    if not isinstance(value, str | os.PathLike):
        raise wrong("a file's path", value)
    path = Path(info.context or "", value).absolute()
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on names that are too long)
        raise ValueError(f"there is no file {str(path)!r}; check the path")
    return path


Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Whole = Annotated[int, BeforeValidator(_whole)]
Switch = Annotated[bool, BeforeValidator(_switch)]
Vector = Annotated[Triple, BeforeValidator(_triple)]
Direction = Annotated[Vector, AfterValidator(_not_zero)]
Weights = Annotated[Direction, AfterValidator(_not_negative)]
Scale = Annotated[Triple, BeforeValidator(_number_or_triple)]
Color = Annotated[Triple, BeforeValidator(color)]
Transform = Annotated[list[list[float]], BeforeValidator(_transform)]
Pose = Annotated[Transform, AfterValidator(_rigid)]
File = Annotated[Path, BeforeValidator(existing_file)]
