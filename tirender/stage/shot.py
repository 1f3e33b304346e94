"""Everything about one frame that depends on the camera and the time."""

from dataclasses import dataclass, replace

import numpy as np

from tirender.errors import InputError
from tirender.io import lightmaps
from tirender.scene.camera import Camera
from tirender.scene.scene import Scene
from tirender.scene.settings import Settings, ShadowView
from tirender.stage import ground, lighting, marks, motion, view
from tirender.stage.baked import Baked
from tirender.stage.parts import Part
from tirender.stage.stage import Stage
from tirender.stage.transforms import affine


@dataclass(frozen=True)
class Shot:
    camera: Camera
    stage: Stage  # with `view` and `lighting`, as the shutter opens
    view: view.View
    lighting: lighting.Lighting
    times: np.ndarray  # at which the shutter is open
    path: np.ndarray | None  # if the camera moves, the matrix that takes it to each of those times
    aperture: float
    focus: float


class Director:
    """Makes shots of one scene. It keeps its stages, so that their uploads and maps are reused."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self.stage = Stage(scene)
        self._baked = None
        if scene.lightmap:
            self.stage.files.append(scene.lightmap)
            self._baked = Baked(lightmaps.read(scene.lightmap), self.stage)
        self._grounds: dict[bytes, Part] = {}
        self._grounded: tuple[np.ndarray, Part, Stage] | None = None

    def remake(self, objects: set[int]) -> None:
        """Follow changes to some of the scene's objects."""
        self.stage, self._grounds = self.stage.remade(objects), {}

    def shot(self, camera: Camera, settings: Settings, outline: np.ndarray | None = None) -> Shot:
        """An automatic camera frames the scene, or else the points of `outline`."""
        self.stage.playing(settings.clip)
        posed = self.stage = self.stage.at(settings.time, settings.clip)
        framed = posed if outline is None else posed.framed_as(outline)
        shot = replace(_resolve(self._scene, camera, settings, framed), stage=posed)
        if settings._wanted(ShadowView):
            lighting.studied(shot.lighting, settings)  # if there is none, before kernels compile
        if settings.ground and posed.parts and settings._is_lit:
            shot = self._on_ground(shot, view.upright_of(settings, posed))
        if self._baked and settings.engine == "raster":
            lit = lighting.after_baking(shot.lighting, self._baked.bounce)
            shot = replace(shot, stage=self._baked.dress(shot.stage), lighting=lit)
        return replace(shot, stage=marks.drawn(shot.stage, shot.view, settings))

    def _on_ground(self, shot: Shot, upright: np.ndarray) -> Shot:
        posed, key = shot.stage, upright.tobytes()
        if key not in self._grounds:  # from the start of any animation, so that it stays put
            self._grounds[key] = ground.under(posed.at(0.0, posed.moment.clip), upright)
        floor, kept = self._grounds[key], self._grounded
        if not (kept and kept[0] is posed.to_render and kept[1] is floor):
            kept = self._grounded = posed.to_render, floor, posed.holding([*posed.parts, floor])
        if not ground.is_seen(kept[2], shot.view.eye, upright):
            return shot
        _, far = view.depth_range(shot.camera.near, shot.camera.far, shot.view.eye, kept[2])
        return replace(shot, stage=kept[2], view=replace(shot.view, far=max(far, shot.view.far)))


def _resolve(scene: Scene, camera: Camera, settings: Settings, stage: Stage) -> Shot:
    times = motion.moments(settings.time, camera.shutter if settings.engine != "raster" else 0)
    cameras = motion.posed(camera, times if motion.moves(camera) else times[:1], settings.clip)
    first, *later = (view.resolve(posed, settings, stage) for posed in cameras)
    poses = np.array([affine(seen.axes, seen.eye) for seen in (first, *later)])
    path = poses @ np.linalg.inv(poses[0]) if (poses != poses[0]).any() else None
    lights = lighting.resolve(scene, first, stage, view.upright_of(settings, stage))
    aperture = camera.aperture * stage.scale
    return Shot(
        camera, stage, first, lights, times, path, aperture, _focus(cameras[0], first, stage)
    )


def _focus(camera: Camera, seen: view.View, stage: Stage) -> float:
    if camera.focus_distance is not None:
        return camera.focus_distance * stage.scale
    target = stage.bounds.mean(axis=0) if camera.target is None else stage.point(camera.target)
    distance = float((target - seen.eye) @ seen.axes[:, 2])
    if distance <= 0 and camera.aperture:
        raise InputError("camera: the middle of the scene is behind it; add a focus_distance")
    return distance if distance > 0 else 1.0
