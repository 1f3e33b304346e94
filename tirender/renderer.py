"""Scenes in, frames out. Taichi is imported only once the input is known to be good."""

import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tirender.device import backends, notice
from tirender.errors import InputError, located
from tirender.film import denoise
from tirender.io import images, readable
from tirender.io.frame import Frame, Interrupted
from tirender.io.sources import Place, Source, load
from tirender.scene.camera import Camera
from tirender.scene.settings import Settings
from tirender.stage import framing, shot
from tirender.stage.editor import Editor
from tirender.stage.effects import Uses, warn_of_unused
from tirender.stage.stage import Stage

if TYPE_CHECKING:
    from tirender.device.runtime import Device
    from tirender.shading.geometry import Geometry

_staging = threading.RLock()  # posing a scene changes what its renderer keeps


class _Picture(NamedTuple):
    """The last background image."""

    path: Path
    pixels: np.ndarray
    fitted: Any


class Renderer:
    """Prepares and uploads a scene once, to render it many times.

    `backend` is auto, cuda, vulkan, metal or cpu; by default TIRENDER_BACKEND, or else auto.
    With `confine`, the scene may refer only to files within that folder.
    Any key of `Settings` is a keyword, and overrides the scene's.
    """

    def __init__(
        self,
        scene: Source,
        *,
        backend: str | None = None,
        confine: Place | None = None,
        **settings: Any,
    ) -> None:
        self._backend = backends.requested(backend)
        self._scene = load(scene, confine=confine)
        self._settings = self._scene.render._with(settings)
        self._origin = self._scene._files[0] if self._scene._files else None
        with located(self._origin):
            self._director = shot.Director(self._scene)
        self._editor = Editor(self._scene, self._director)
        self._uses = Uses.of(self._scene, self._director.stage)
        self._geometry: Geometry | None = None
        self._picture: _Picture | None = None
        if self._backend != "auto":
            backends.choose(self._backend)  # a missing one is reported now

    @property
    def backend(self) -> str:
        """The backend that renders: cuda, vulkan, metal or cpu."""
        from tirender.device import runtime

        with runtime.using(self._backend) as device:
            return device.name

    def render(
        self,
        *,
        camera: Camera | Mapping[str, Any] | None = None,
        progress: Callable[[float], object] | None = None,
        **settings: Any,
    ) -> Frame:
        """One frame. `camera` replaces the scene's, and any setting holds for this call only.

        The ray tracer calls `progress` with the share that is done. Ctrl-C makes it raise
        `Interrupted`, which holds the picture so far.
        """
        chosen = self._settings._with(settings)
        return self._frame(self._shot(camera, chosen), chosen, progress)

    def camera(self, camera: Camera | Mapping[str, Any] | None = None, **settings: Any) -> Camera:
        """The camera that `render` would use, spelt out as `extrinsics` and `intrinsics`.

        An orthographic one has its `height` in place of intrinsics.
        """
        return framing.spelt_out(self._shot(camera, self._settings._with(settings)))

    def update_object(self, which: int | str, /, **keys: Any) -> None:
        """Change an object, by index or name: its placement, its vertex arrays, or any other key.

        If it has a `matrix`, as a model's do, `scale`, `rotate` and `translate` come after that.
        """
        with _staging:
            self._editor.change_object(which, keys)
            self._uses = Uses.of(self._scene, self._director.stage)

    def update_material(self, which: int | str, /, **keys: Any) -> None:
        """Change keys of the materials that have a name, or of those of the object at an index."""
        with _staging:
            self._editor.change_materials(which, keys)
            self._uses = Uses.of(self._scene, self._director.stage)

    def update_light(self, index: int, /, **keys: Any) -> None:
        """Change keys of one of the scene's lights."""
        with _staging:
            self._editor.change_light(index, keys)
            self._uses = Uses.of(self._scene, self._director.stage)

    def __getstate__(self) -> dict[str, Any]:
        """A pickled renderer carries all that it has read, and needs no files."""
        self._backdrop(self._settings)
        return vars(self) | {"_geometry": None}

    def _shot(
        self,
        camera: Camera | Mapping[str, Any] | None,
        settings: Settings,
        outline: np.ndarray | None = None,
    ) -> shot.Shot:
        settings._check()
        if settings.denoise and settings.engine != "raster":
            denoise.check()
        origin = self._origin if camera is None else None
        with located("camera"):
            camera = self._own_camera(settings) if camera is None else Camera._parse(camera)
        warn_of_unused(settings, camera, self._uses)
        with _staging, located(origin):
            return self._director.shot(camera, settings, outline)

    def _own_camera(self, settings: Settings) -> Camera:
        cameras = self._scene._model.cameras if self._scene._model else []
        if (index := settings.camera_index) is not None:
            if index >= len(cameras):
                raise InputError(f"camera_index is {index}, but the model has {len(cameras)}")
            return cameras[index]
        turned = not settings.model_fields_set.isdisjoint(("azimuth", "elevation"))
        if self._scene.camera is None or (turned and self._sees_as_its_model()):
            return Camera()
        return self._scene.camera

    def _sees_as_its_model(self) -> bool:
        cameras = self._scene._model.cameras if self._scene._model else []
        own = self._scene.camera
        return own is not None and any(vars(own) == vars(camera) for camera in cameras)

    def _frame(
        self, taken: shot.Shot, settings: Settings, progress: Callable[[float], object] | None
    ) -> Frame:
        backdrop = self._backdrop(settings)

        from tirender import engines
        from tirender.device import runtime

        with runtime.using(self._backend) as device:
            geometry = self._uploaded(device, taken.stage)
            variants = engines.variants(geometry, taken, settings)
            with notice.compiling(device.name, settings, others=variants):
                outputs, stopped = engines.render(geometry, taken, settings, backdrop, progress)
        if stopped is not None:
            raise Interrupted(self._framed(outputs, settings), stopped)
        return self._framed(outputs, settings)

    def _framed(self, outputs: dict[str, np.ndarray], settings: Settings) -> Frame:
        files, shown = self._files(settings), readable.shown(settings.outputs)
        return Frame(rgba=outputs.pop("color", None), **outputs, _sources=files, _shown=shown)

    def _files(self, settings: Settings) -> tuple[Path, ...]:
        """Every file that a render reads, which no output may replace."""
        backgrounds = (self._scene.render.background, settings.background)
        return (
            *self._director.stage.files,
            *(path for path in backgrounds if isinstance(path, Path)),
        )

    def _uploaded(self, device: "Device", stage: Stage) -> "Geometry":
        from tirender.shading.geometry import Geometry

        geometry, self._geometry = self._geometry, None  # Ctrl-C may leave it half changed
        if geometry is None or geometry.device is not device:
            geometry = Geometry(stage, device)
        geometry.follow(stage)
        self._geometry = geometry
        return geometry

    def _backdrop(self, settings: Settings) -> np.ndarray:
        background = settings.background
        if not isinstance(background, Path):
            return np.zeros(4) if isinstance(background, str) else np.array([*background, 1.0])
        if self._picture is None or self._picture.path != background:
            self._picture = _Picture(background, images.read_image(background), None)
        picture = self._picture
        if picture.fitted is None or picture.fitted.shape[1::-1] != settings.size:
            picture = picture._replace(fitted=images.cover(picture.pixels, settings.size))
        self._picture = picture
        return picture.fitted


def render(
    source: Source,
    *,
    backend: str | None = None,
    confine: Place | None = None,
    camera: Camera | Mapping[str, Any] | None = None,
    progress: Callable[[float], object] | None = None,
    **settings: Any,
) -> Frame:
    """One frame of a model file, a scene file, a dict, a Scene or a trimesh object."""
    renderer = Renderer(source, backend=backend, confine=confine, **settings)
    return renderer.render(camera=camera, progress=progress)
