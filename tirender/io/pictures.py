"""Writing a frame's arrays to a file."""

import io
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from pathlib import Path

import numpy as np
from PIL import Image

from tirender import srgb
from tirender.errors import InputError, warn
from tirender.io import readable
from tirender.io.files import check_destination, replacing

PICTURES = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".webp": "WEBP"}
SUFFIXES = (*PICTURES, ".exr", ".npz")
LARGEST_WEBP = 16383
_OPTIONS: dict[str, dict[str, int]] = {
    "PNG": {"compress_level": 3},
    "JPEG": {"quality": 95, "subsampling": 0},
    "WEBP": {"lossless": True},
}

Arrays = Mapping[str, np.ndarray]  # by the names of Frame's attributes


def check(path: Path, sources: Iterable[Path] = ()) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(
            f"{path}: tirender cannot write that kind; use one of {' '.join(SUFFIXES)}"
        )
    check_destination(path, sources)


def files_for(path: Path, outputs: Collection[str]) -> list[Path]:
    """The file that was asked for, and a .npz beside it for outputs that it cannot hold."""
    if path.suffix.lower() not in PICTURES:
        return [path]
    return [path, path.with_suffix(".npz")] if len(outputs) > 1 else [path]


def outputs_for(path: Path, outputs: tuple[str, ...]) -> tuple[str, ...]:
    """What to render for a file: an .exr is meant to hold unclamped light."""
    wants_light = path.suffix.lower() == ".exr" and "color" in outputs
    return (*outputs, "linear") if wants_light else outputs


def outputs_in(arrays: Arrays) -> list[str]:
    return ["color" if name == "rgba" else name for name in arrays]


def shown(arrays: Arrays) -> np.ndarray:
    """The colour, or else the first of the arrays, as RGBA."""
    if not arrays:
        raise InputError("the frame is empty; give it at least one output")
    outputs = dict(zip(outputs_in(arrays), arrays.values(), strict=True))
    output = readable.shown(outputs)
    return readable.picture(output, outputs[output])


def write(
    path: Path, arrays: Arrays, sources: Iterable[Path] = (), drafts: Path | None = None
) -> None:
    check(path, sources)
    suffix = path.suffix.lower()
    with replacing(path, drafts) as draft, draft.open("wb") as file:
        if suffix == ".npz":
            np.savez_compressed(file, allow_pickle=False, **arrays)
        elif suffix == ".exr":
            file.write(_exr(arrays))
        else:
            file.write(encode(_picture(path, arrays), PICTURES[suffix]))


def encode(pixels: np.ndarray, kind: str) -> bytes:
    data = io.BytesIO()
    Image.fromarray(pixels).save(data, kind, **_OPTIONS[kind])
    return data.getvalue()


def _picture(path: Path, arrays: Arrays) -> np.ndarray:
    rgba, kind = shown(arrays), PICTURES[path.suffix.lower()]
    if kind == "WEBP" and max(rgba.shape) > LARGEST_WEBP:
        raise InputError(f"{path}: WebP holds at most {LARGEST_WEBP} pixels a side; use .png")
    if kind != "JPEG":
        return rgba
    if rgba[..., 3].min() == 255:
        return rgba[..., :3]
    warn(f"{path}: JPEG has no transparency, so the picture is laid on white; use .png to keep it")
    return on_white(rgba)


def on_white(rgba: np.ndarray) -> np.ndarray:
    alpha = rgba[..., 3:] / np.float32(255)
    return srgb.to_bytes(srgb.from_bytes(rgba[..., :3]) * alpha + 1 - alpha)


def on_squares(picture: Image.Image, side: float) -> Image.Image:
    """An RGBA picture over grey squares, which show where it is transparent."""
    if picture.getchannel("A").getextrema()[0] == 255:
        return picture
    return Image.alpha_composite(_squares(picture.size, side), picture)


@lru_cache(1)
def _squares(size: tuple[int, int], side: float) -> Image.Image:
    odd = (np.indices(size[::-1]) // side).sum(axis=0) % 2
    return Image.fromarray((110 + 30 * odd).astype(np.uint8)).convert("RGBA")


def _exr(arrays: Arrays) -> bytes:
    """Light as R, G, B and premultiplied A; depth as Z; the other outputs under their names."""
    import OpenEXR

    channels = {}
    light = arrays.get("linear")
    if (rgba := arrays.get("rgba")) is not None:
        channels["A"] = rgba[..., 3] / np.float32(255)
        if light is None:
            light = srgb.from_bytes(rgba[..., :3]) * channels["A"][..., None]
    if light is not None:
        channels |= {name: light[..., axis] for axis, name in enumerate("RGB")}
    if "depth" in arrays:
        channels["Z"] = arrays["depth"]
    for name in arrays.keys() - {"rgba", "linear", "depth"}:
        values = arrays[name]
        if values.ndim == 3:
            axes = "XYZ" if name == "normal" else "RGB"
            channels |= {f"{name}.{axis}": values[..., k] for k, axis in enumerate(axes)}
        else:  # EXR has no signed integers
            channels[name] = values.view(np.uint32) if values.dtype == np.int32 else values
    header = {"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage}
    data = io.BytesIO()
    planes = {name: np.ascontiguousarray(plane) for name, plane in channels.items()}
    OpenEXR.File(header, planes).write(data)
    return data.getvalue()
