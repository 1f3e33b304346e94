"""The camera, as a user describes it."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from tirender.scene.keys import CameraKeys, Keyed
from tirender.scene.values import Direction, NotNegative, Number, Pose, Positive, Vector, array

DEFAULT_FOV = 40.0


def _intrinsics(value: Any) -> list[list[float]]:
    k = array(value, "3 rows of 3 numbers", (3, 3))
    if k[0, 0] <= 0 or k[1, 1] <= 0 or k[1, 0] != 0 or not np.allclose(k[2], [0, 0, 1]):
        raise ValueError("must be [[fx, skew, cx], [0, fy, cy], [0, 0, 1]] with fx and fy above 0")
    return k.tolist()


class Camera(Keyed):
    """A viewpoint and a lens. Whatever is left out is chosen to frame the scene."""

    name: str | None = None
    """For `tirender info`."""
    position: Vector | None = None
    """Where it stands."""
    target: Vector | None = None
    """The point looked at; by default the middle of the scene."""
    up: Direction | None = None
    """The way that is upward in the picture; by default the scene's upward axis."""
    pose: Pose | None = None
    """Camera-to-world, looking down -Z."""
    extrinsics: Pose | None = None
    """World-to-camera in OpenCV's convention: +Z forward, +Y down."""

    projection: Literal["perspective", "orthographic"] = "perspective"
    """Whether far things look smaller."""
    fov: Annotated[Number, Field(gt=0, lt=180)] | None = None
    """Vertical field of view in degrees; by default 40."""
    intrinsics: Annotated[list[list[float]], BeforeValidator(_intrinsics)] | None = None
    """OpenCV's K, where pixel centres are whole numbers."""
    height: Positive | None = None
    """How much of the scene an orthographic picture spans from bottom to top."""
    near: Positive | None = None
    """Nothing nearer than this is drawn."""
    far: Positive | None = None
    """Nothing farther than this is drawn."""

    aperture: NotNegative = 0.0
    """The lens's radius. Above 0, only what is at the focus distance is sharp."""
    focus_distance: Positive | None = None
    """Along the view axis; by default that of the target, or of the middle of the scene."""
    shutter: NotNegative = 0.0
    """For how many seconds after `time` the picture is exposed."""
    keys: CameraKeys | None = None
    """Its placements at moments in time."""

    @model_validator(mode="after")
    def _one_placement(self) -> Self:
        ways = self._given("position", "target", "up")[:1] + self._given("pose", "extrinsics")
        if len(ways) > 1:
            raise ValueError(f"{ways[0]} and {ways[1]} both place the camera; remove one")
        if self.position is not None and self.target is not None:
            ahead = np.subtract(self.target, self.position)
            if not ahead.any():
                raise ValueError("position equals target; move one so the camera has a direction")
        return self

    @model_validator(mode="after")
    def _one_lens(self) -> Self:
        lenses = self._given("fov", "intrinsics")
        if len(lenses) > 1:
            raise ValueError("fov and intrinsics both set the lens; remove one")
        if self.projection == "orthographic" and lenses:
            raise ValueError(f"an orthographic camera has no {lenses[0]}; give its height instead")
        if self.projection == "perspective" and self.height is not None:
            raise ValueError('height needs projection = "orthographic"; add that, or use fov')
        if self.near is not None and self.far is not None and self.near >= self.far:
            raise ValueError(f"near ({self.near:g}) must be less than far ({self.far:g})")
        return self
