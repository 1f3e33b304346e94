"""Everything about one frame that depends on the camera and the time."""

from dataclasses import dataclass, replace

import numpy as np

from tirender.errors import InputError
from tirender.scene.camera import Camera
from tirender.scene.scene import Scene
from tirender.scene.settings import Settings
from tirender.stage import ground, lighting, marks, motion, view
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
        self._grounded: dict[bytes, Stage] = {}

    def shot(self, camera: Camera, settings: Settings) -> Shot:
        posed = self.stage = self.stage.at(settings.time)  # another thread may pose it again
        shot = self._on_ground(_resolve(self._scene, camera, settings, posed), settings)
        return replace(shot, stage=marks.drawn(shot.stage, shot.view, settings))

    def _on_ground(self, shot: Shot, settings: Settings) -> Shot:
        posed, camera = shot.stage, shot.camera
        if not (settings.ground and posed.parts and settings.shading != "unlit"):
            return shot
        upright = view.upright_of(settings, posed)
        stage = self._grounded.get(upright.tobytes()) or ground.under(posed, upright)
        stage = self._grounded[upright.tobytes()] = stage.at(settings.time)
        if not ground.is_seen(stage, shot.view.eye, upright):
            return shot
        _, far = view.depth_range(camera.near, camera.far, shot.view.eye, stage)
        return replace(shot, stage=stage, view=replace(shot.view, far=max(far, shot.view.far)))


def _resolve(scene: Scene, camera: Camera, settings: Settings, stage: Stage) -> Shot:
    times = motion.moments(settings.time, camera.shutter if settings.engine == "ray" else 0)
    cameras = motion.posed(camera, times if camera.keys else times[:1])
    first, *later = (view.resolve(posed, settings, stage) for posed in cameras)
    poses = np.array([affine(seen.axes, seen.eye) for seen in (first, *later)])
    path = poses @ np.linalg.inv(poses[0]) if (poses != poses[0]).any() else None
    lights = lighting.resolve(scene, first, stage, settings.time, view.upright_of(settings, stage))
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
