"""Writing a frame's arrays to a file."""

import io
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

import numpy as np
from PIL import Image

from tirender import srgb
from tirender.errors import InputError, warn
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
    if "color" not in outputs:
        raise InputError(f"{path}: needs the color output; add it to the outputs, or write a .npz")
    return [path, path.with_suffix(".npz")] if len(outputs) > 1 else [path]


def outputs_for(path: Path, outputs: tuple[str, ...]) -> tuple[str, ...]:
    """What to render for a file: an .exr is meant to hold unclamped light."""
    wants_light = path.suffix.lower() == ".exr" and "color" in outputs
    return (*outputs, "linear") if wants_light else outputs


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
    if "rgba" not in arrays:
        raise InputError(f"{path}: needs the color output; add it to outputs, or save as .npz")
    rgba, kind = arrays["rgba"], PICTURES[path.suffix.lower()]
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
    if "normal" in arrays:
        channels |= {f"normal.{name}": arrays["normal"][..., k] for k, name in enumerate("XYZ")}
    for name in {"object_id", "face_id"} & arrays.keys():
        channels[name] = arrays[name].view(np.uint32)  # EXR has no signed integers
    header = {"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage}
    data = io.BytesIO()
    planes = {name: np.ascontiguousarray(plane) for name, plane in channels.items()}
    OpenEXR.File(header, planes).write(data)
    return data.getvalue()
