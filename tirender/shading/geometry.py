"""The scene's triangles on the device. A mesh is stored once, however many parts use it.

Every triangle of every part has an id, counted from 1 in the order of the scene. 0 means none.
"""

import copy
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from tirender.device import lanes, records
from tirender.device.fastmath import TINY, cross, dot, times, unit
from tirender.device.runtime import Device
from tirender.device.shelf import Shelf
from tirender.device.taichi import Array, Lanes, Ref, f32, i32, item, local, macro, rows_of, ti, tm
from tirender.shading import materials
from tirender.shading.palette import Palette
from tirender.stage.mesh import Mesh
from tirender.stage.stage import Stage

T = TypeVar("T")

STILL = -1
TANGENTS, COLORS, UVS = range(3)  # what a vertex may have in `paint`, four numbers each
_SAME_NORMAL = 2e-6  # no more than rounding
_MAGNIFIED = 2.0**30  # or the square of a tiny area would be too small for a float


@ti.dataclass
class Part:
    first_id: i32
    end_id: i32
    first_face: i32  # a row of `faces`
    has: tm.ivec3  # each attribute
    shifts: tm.ivec3  # from a row of `vertices` to each attribute's row of `paint`
    row: i32
    object_id: i32
    handedness: f32  # -1 if it is mirrored
    path: i32  # if it moves while the shutter is open, its first pose; or else STILL
    linear: tm.mat3  # with `offset`, from the mesh to render space
    offset: tm.vec3
    normal_matrix: tm.mat3
    material: materials.Material


Vertices: Any = rows_of(6, f32)  # a position and a normal
Faces: Any = rows_of(3, i32)
Paint: Any = rows_of(4, f32)
Parts: Any = records.annotation(Part)


class SceneArrays(NamedTuple):
    """Kernels take these one by one, and bundle them again for their functions."""

    vertices: Vertices
    faces: Faces
    paint: Paint
    texels: Array
    parts: Parts


class Geometry:
    """The first stage's meshes stay where they are. Those of later stages come after them."""

    def __init__(self, stage: Stage, device: Device) -> None:
        self.stage, self.device = stage, device
        self.palette = Palette([part.look for part in stage.parts], stage, device)
        self.first_meshes = list(dict.fromkeys(part.mesh for part in stage.parts))
        self.first_faces = sum(len(mesh.faces) for mesh in self.first_meshes)
        self.later_meshes: list[Mesh] = []
        *arrays, self._first_places = _pack(self.first_meshes, 0, 0, 0)
        self._places, self._shelves = self._first_places, [Shelf(device, rows) for rows in arrays]
        self._derived: dict[object, Any] = {}
        self._hold(stage)

    def follow(self, stage: Stage) -> None:
        """Go on to the same scene at another time or after a change, uploading only what is new."""
        if stage.parts is not self.stage.parts:
            self._hold(stage)
        elif stage.to_render is not self.stage.to_render:
            self.version, self.arrays = object(), self.placed(stage.to_render)
        self.stage = stage

    def _hold(self, stage: Stage) -> None:
        looks = [part.look for part in stage.parts]
        meshes = dict.fromkeys(part.mesh for part in stage.parts)
        later = [mesh for mesh in meshes if mesh not in self._first_places]
        if later != self.later_meshes:
            *arrays, places = _pack(later, *(shelf.base for shelf in self._shelves))
            for shelf, rows in zip(self._shelves, arrays, strict=True):
                shelf.top_up(rows)
            self.later_meshes, self._places = later, self._first_places | places
        self.has_holes = np.array([part.has_holes for part in stage.parts], bool)
        self.translucent = np.array([look.translucent for look in looks], bool)
        self.lets_light_through = self.has_holes | self.translucent
        self.is_plain = all(part.is_plain for part in stage.parts)
        self.end_id = 1 + int(stage.face_counts.sum())
        self.columns = _part_columns(stage, self._places) | {"material": self.palette.table(looks)}
        self.version, self.arrays = object(), self.placed(stage.to_render)

    def casting(self, casters: np.ndarray) -> "Geometry":
        """The same, with only some of the parts casting shadows."""
        other = copy.copy(self)
        other.stage, other.version = copy.copy(self.stage), object()
        other.stage.casters = casters
        return other

    def placed(self, to_render: np.ndarray, paths: Any = STILL) -> SceneArrays:
        linear = to_render[:, :3, :3]
        normal_matrices = np.linalg.inv(linear).swapaxes(1, 2)
        placement = {
            "handedness": np.linalg.slogdet(linear).sign,
            "path": paths,
            "linear": linear,
            "offset": to_render[:, :3, 3],
            "normal_matrix": normal_matrices / np.abs(normal_matrices).max((1, 2), keepdims=True),
        }
        parts = records.table(Part, len(to_render), self.columns | placement)
        return SceneArrays._make(
            [*(s.array for s in self._shelves), self.palette.shelf.array, parts]
        )

    def derived(self, make: Callable[["Geometry"], T]) -> T:
        """The one result of `make`, kept for as long as this is."""
        if make not in self._derived:
            self._derived[make] = make(self)
        return self._derived[make]


def _attributes(mesh: Mesh) -> list[np.ndarray | None]:
    uvs = [own for own in (mesh.uvs, mesh.uvs2) if own is not None]
    return [mesh.tangents, mesh.colors, np.hstack([uvs[0], uvs[-1]]) if uvs else None]


def _pack(
    meshes: list[Mesh], first_vertex: int, first_face: int, painted: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, dict[Mesh, list[int]]]:
    """The meshes end to end, to go at these rows; and each one's first face and attributes."""
    vertices = np.empty((sum(len(mesh.positions) for mesh in meshes), 6), np.float32)
    faces = np.empty((sum(len(mesh.faces) for mesh in meshes), 3), np.int32)
    paint, places = [np.zeros((0, 4), np.float32)], {}
    vertex = face = 0
    for mesh in meshes:
        count = len(mesh.positions)
        vertices[vertex : vertex + count, :3] = mesh.positions
        vertices[vertex : vertex + count, 3:] = mesh.normals
        np.add(mesh.faces, first_vertex + vertex, out=faces[face : face + len(mesh.faces)])
        has, shifts = [], []
        for values in _attributes(mesh):
            has.append(int(values is not None))
            shifts.append(painted - first_vertex - vertex)
            if values is not None:
                paint.append(values)
                painted += count
        places[mesh] = [first_face + face, *has, *shifts]
        vertex, face = vertex + count, face + len(mesh.faces)
    return vertices, faces, np.concatenate(paint), places


def _part_columns(stage: Stage, places: dict[Mesh, list[int]]) -> dict[str, Any]:
    rows = np.array([places[part.mesh] for part in stage.parts], int).reshape(-1, 7)
    ends = 1 + np.cumsum(stage.face_counts)
    return {
        "first_id": ends - stage.face_counts,
        "end_id": ends,
        "first_face": rows[:, 0],
        "has": rows[:, 1:4],
        "shifts": rows[:, 4:],
        "row": np.arange(len(rows)),
        "object_id": [part.object_id for part in stage.parts],
    }


@ti.func
def find_row(table: Ref, triangle_id: i32) -> i32:
    """By bisection, the last row of a table whose first word is not above an id."""
    low, high = 0, table.shape[0] - 1
    while low < high:
        middle = (low + high + 1) >> 1
        if table[middle][0] <= triangle_id:
            low = middle
        else:
            high = middle - 1
    return low


@ti.func
def switch_part(scene: Ref, triangle_id: i32, part: Ref) -> None:
    """Make `part` the one that owns a triangle."""
    if triangle_id < part.first_id or triangle_id >= part.end_id:
        part = records.read(Part, scene.parts, find_row(scene.parts, triangle_id))


@ti.func
def no_triangles() -> Lanes:
    """Room for a triangle in each lane."""
    return ti.Struct(
        id=lanes.Ints(0),
        rows=lanes.CornerInts(0),  # of `vertices`
        corners=lanes.CornerVec3s(0.0),
        normals=lanes.CornerVec3s(0.0),
        face_normal=lanes.Vec3s(0.0),
        second=lanes.Vec3s(0.0),  # the gradient of the second corner's barycentric weight
        third=lanes.Vec3s(0.0),
        uvs=lanes.CornerVec4s(0.0),  # two sets, once they have been read
        has_uvs=0,
        curved=0,  # whether any corner's normal is not its face's
    )


@ti.func
def load_triangles(scene: Ref, part: Ref, ids: Ref, usual: i32, triangles: Ref) -> None:
    """Put triangles of one part into the lanes, in render space, unless they are there already.

    `usual` is an id that many lanes are likely to have, or 0.
    """
    changed = 0
    for lane in range(lanes.WIDTH):
        changed |= ids[lane] ^ triangles.id[lane]
    if changed:
        triangles.id, triangles.has_uvs = ids, 0
        if usual:
            _spread(scene, scene.faces[usual - part.first_id + part.first_face], triangles)
        _fetch(scene, part, usual, triangles)
        for corner in range(3 * lanes.WIDTH):
            position, normal = triangles.corners[:, corner], triangles.normals[:, corner]
            triangles.corners[:, corner] = times(part.linear, position) + part.offset
            triangles.normals[:, corner] = unit(times(part.normal_matrix, normal))
        measure(triangles)


@ti.func
def _spread(scene: Ref, rows: tm.ivec3, triangles: Ref) -> None:
    for k in ti.static(range(3)):
        vertex = scene.vertices[rows[k]]
        for corner in range(k * lanes.WIDTH, (k + 1) * lanes.WIDTH):
            triangles.corners[:, corner], triangles.normals[:, corner] = vertex[:3], vertex[3:]


@ti.func
def _fetch(scene: Ref, part: Ref, usual: i32, triangles: Ref) -> None:
    """Faces first, in a loop so short that the processor waits for all of them at once."""
    for lane in range(lanes.WIDTH):
        rows = records.row_of(scene.faces, triangles.id[lane] - part.first_id + part.first_face)
        for k in ti.static(range(3)):
            triangles.rows[lane + k * lanes.WIDTH] = rows[k]
        if lanes.one_by_one(triangles.id[lane]):
            break
    for lane in range(lanes.WIDTH):
        if triangles.id[lane] == usual:
            continue
        if lanes.one_by_one(triangles.rows[lane]):
            break
        for k in ti.static(range(3)):
            corner = lane + k * lanes.WIDTH
            vertex = records.row_of(scene.vertices, triangles.rows[corner])
            triangles.corners[:, corner], triangles.normals[:, corner] = vertex[:3], vertex[3:]


@ti.func
def measure(triangles: Ref) -> None:
    curved = 0
    for lane in range(lanes.WIDTH):
        a, b, c = at_corners(triangles.corners, lane)
        area = cross(b - a, c - a) * _MAGNIFIED
        inverse = ti.rsqrt(dot(area, area) + TINY)
        normal = area * inverse
        triangles.face_normal[:, lane] = normal
        triangles.second[:, lane] = cross(c - a, normal) * (inverse * _MAGNIFIED)
        triangles.third[:, lane] = cross(normal, b - a) * (inverse * _MAGNIFIED)
        p, q, r = at_corners(triangles.normals, lane)
        apart = ti.abs(p - normal) + ti.abs(q - normal) + ti.abs(r - normal)
        curved |= ti.select(apart.x + apart.y + apart.z > _SAME_NORMAL, 1, 0)
    triangles.curved = curved


@macro
def at_corners(values: Any, lane: Any) -> Any:
    """A lane's three values."""
    return tuple(item(values, slice(None), lane + k * lanes.WIDTH) for k in range(3))


@macro
def blend(values: Any, lane: Any, weights: Any) -> Any:
    """A lane's three values, interpolated."""
    a, b, c, weights = map(local, (*at_corners(values, lane), weights))
    return a + (b - a) * item(weights, 1) + (c - a) * item(weights, 2)
