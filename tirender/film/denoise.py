"""Intel Open Image Denoise, which is an extra."""

from importlib.util import find_spec

import numpy as np

from tirender.errors import BackendError, InputError


def check() -> None:
    if find_spec("pyoidn") is None:
        raise InputError(
            'denoise needs Intel\'s denoiser; install it with pip install ".[denoise]"'
        )


def denoised(light: np.ndarray, albedo: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Each is float32 (height, width, 3)."""
    return _filtered(light, albedo=np.clip(albedo, 0, 1), normal=np.clip(normals, -1, 1), hdr=True)


def lightmap(light: np.ndarray) -> np.ndarray:
    return np.where(light.any(axis=2, keepdims=True), _filtered(light, hdr=True), 0)


def _filtered(light: np.ndarray, **options: object) -> np.ndarray:
    try:
        import pyoidn

        return pyoidn.denoise(np.maximum(light, 0), **options)
    except (ImportError, OSError, RuntimeError) as error:
        cause = " ".join(str(error).split())
        raise BackendError(f"the denoiser cannot run here ({cause}); leave denoise off") from None
