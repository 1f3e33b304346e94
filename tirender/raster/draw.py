"""Drawing a scene's triangles into the depth and id buffers."""

import numpy as np

from tirender.device import records
from tirender.raster.bands import Bands
from tirender.raster.canvas import Target
from tirender.raster.setup import Placement
from tirender.raster.strands import Strands
from tirender.shading.geometry import Geometry
from tirender.stage.view import View


def draw(
    geometry: Geometry, view: View, target: Target, cull: str = "none", casters_only: bool = False
) -> None:
    stage, device = geometry.stage, geometry.device
    heights = stage.corners @ view.planes[:, :3].T + view.planes[:, 3]
    in_view = ~(heights < 0).all(axis=1).any(axis=1)
    # A back face runs clockwise on the screen, unless its part or the camera is mirrored.
    back = stage.handedness * np.sign(np.linalg.det(view.axes))
    culled = {"auto": ~stage.double_sided, "back": 1, "front": -1, "none": 0}[cull]
    columns = geometry.columns | {
        "drawn": in_view & stage.casters if casters_only else in_view,
        "culled_turn": back * culled,
        "to_clip": view.to_clip @ stage.to_render,
    }
    placements = records.table(Placement, len(stage.parts), columns)
    coverage = device.shared(Bands) if device.on_cpu else device.shared(Strands)
    coverage.draw(geometry, placements, target)
