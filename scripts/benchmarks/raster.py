"""The rasterizer against Mesa's llvmpipe, driven directly by moderngl and through pyrender."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import trimesh
from PIL import Image
from trimesh.visual.material import PBRMaterial

import tirender
from benchmarks.workload import (
    FLOOR,
    FLOOR_COLOR,
    FOV,
    MODEL_COLOR,
    Contest,
    Painted,
    item,
    objects,
    pose,
)
from tirender import srgb
from tirender.stage.lighting import STUDIO_FILL, STUDIO_LIGHTS

SIZE = (1920, 1080)
LAMP, INTENSITY, AMBIENT, SPECULAR, SHININESS = (2.0, 3.0, 2.0), 14.0, 0.08, 0.4, 48.0
SUN = trimesh.unitize([0.6, -0.55, -0.5])  # in the camera's frame, so its map changes every frame
_SETTINGS = {"size": SIZE, "samples": 1, "cull": "back", "background": 0}

_VERTEX_SHADER = """#version 330
uniform mat4 to_clip;
in vec3 position, normal;
out vec3 p, n;
void main() { p = position; n = normal; gl_Position = to_clip * vec4(position, 1); }
"""
_FRAGMENT_SHADER = f"""#version 330
uniform vec3 eye, color;
in vec3 p, n;
out vec4 pixel;
void main() {{
    vec3 offset = vec3{LAMP} - p, N = normalize(n), L = normalize(offset);
    float cosine = dot(N, L);
    float highlight = pow(max(dot(N, normalize(L + normalize(eye - p))), 0), {SHININESS});
    float arriving = cosine > 0 ? {INTENSITY} / dot(offset, offset) : 0;
    pixel = vec4({AMBIENT} * color + arriving * (color * cosine + {SPECULAR} * highlight), 1);
}}
"""
_SRGB8_ALPHA8, _FRAMEBUFFER_SRGB = 0x8C43, 0x8DB9


def _projection(near: float = 0.1, far: float = 20.0) -> np.ndarray:
    """Upside down, so that OpenGL's rows come out from the top with no copy."""
    focal = 1 / np.tan(np.radians(FOV) / 2)
    depth = [0, 0, (far + near) / (near - far), 2 * far * near / (near - far)]
    return np.array([[focal * SIZE[1] / SIZE[0], 0, 0, 0], [0, -focal, 0, 0], depth, [0, 0, -1, 0]])


@contextmanager
def against_llvmpipe(mesh: trimesh.Trimesh, backend: str, subdivisions: int) -> Iterator[Contest]:
    import moderngl

    for _ in range(subdivisions):
        mesh = mesh.subdivide()
    renderer = _lamplit(mesh, backend, "none")

    gl = moderngl.create_standalone_context(backend="egl")
    program = gl.program(_VERTEX_SHADER, _FRAGMENT_SHADER)
    color = gl.texture(SIZE, 4, internal_format=_SRGB8_ALPHA8)
    screen = gl.framebuffer(color, gl.depth_renderbuffer(SIZE))
    gl.enable(moderngl.DEPTH_TEST | moderngl.CULL_FACE)
    gl.enable_direct(_FRAMEBUFFER_SRGB)
    gl.front_face = "cw"
    shapes = []
    for part, paint in ((mesh, MODEL_COLOR), (FLOOR, FLOOR_COLOR)):
        vertices = gl.buffer(np.hstack([part.vertices, part.vertex_normals]).astype("f4"))
        layout = [(vertices, "3f 3f", "position", "normal")]
        shapes.append((gl.vertex_array(program, layout, gl.buffer(part.faces.astype("i4"))), paint))

    def theirs(frame: int) -> np.ndarray:
        screen.use()
        screen.clear(0, 0, 0, 1)
        program["to_clip"].write((_projection() @ np.linalg.inv(pose(frame))).T.astype("f4", "C"))
        program["eye"].value = tuple(pose(frame)[:3, 3])
        for shape, paint in shapes:
            program["color"].value = paint
            shape.render()
        pixels = np.empty((SIZE[1], SIZE[0], 4), np.uint8)
        screen.read_into(pixels, components=4)
        return pixels

    name = gl.info["GL_RENDERER"].split()[0]
    yield Contest(name, len(mesh.faces) + 2, partial(_draw, renderer), theirs, tolerance=2)
    gl.release()


def import_pyrender() -> Any:
    os.environ["PYOPENGL_PLATFORM"] = "egl"
    np.infty = np.inf  # pyrender predates NumPy 2
    import pyrender

    return pyrender


def sunlit(parts: list[Painted]) -> dict[str, Any]:
    sun = {"type": "directional", "direction": SUN, "follow_camera": True}
    return {
        "ambient": AMBIENT,
        "lights": [sun],
        "objects": [item(*p, specular=0.05) for p in parts],
    }


def pyrender_scene(parts: list[Painted]) -> tuple[Any, Any]:
    """The same as `sunlit`, and its camera's node."""
    pyrender = import_pyrender()
    stage = pyrender.Scene(bg_color=[0, 0, 0, 1], ambient_light=[AMBIENT] * 3)
    for part, paint in parts:
        material = pyrender.MetallicRoughnessMaterial(
            baseColorFactor=[*paint, 1], metallicFactor=0, roughnessFactor=0.7
        )
        stage.add(pyrender.Mesh.from_trimesh(part, material))
    camera = stage.add(pyrender.PerspectiveCamera(np.radians(FOV), znear=0.1, zfar=20))
    aim = trimesh.geometry.align_vectors([0, 0, -1], SUN)
    stage.add(pyrender.DirectionalLight(intensity=np.pi), pose=aim, parent_node=camera)
    return stage, camera


@contextmanager
def against_pyrender(mesh: trimesh.Trimesh, backend: str) -> Iterator[Contest]:
    parts = [(mesh, MODEL_COLOR), (FLOOR, FLOOR_COLOR)]
    renderer = tirender.Renderer(sunlit(parts), backend=backend, **_SETTINGS)
    # Its reflection model and its gamma curve are not ours, so the pictures are only roughly alike.
    with _pyrendering(*pyrender_scene(parts)) as theirs:
        yield Contest("pyrender", len(mesh.faces) + 2, partial(_draw, renderer), theirs, 12)


@contextmanager
def _pyrendering(stage: Any, camera: Any) -> Iterator[Callable[[int], np.ndarray]]:
    pyrender = import_pyrender()
    screen = pyrender.OffscreenRenderer(*SIZE)

    def draw(frame: int) -> np.ndarray:
        stage.set_pose(camera, pose(frame))
        return screen.render(stage, pyrender.RenderFlags.SHADOWS_DIRECTIONAL)[0]

    yield draw
    screen.delete()


def _textured(mesh: trimesh.Trimesh) -> trimesh.Scene:
    """The model and the floor, each with a pbr material and a 1024-texel map."""
    v, u = np.indices((1024, 1024)) * (np.pi / 32)
    pattern = 0.75 + 0.25 * np.sin(u + 2 * np.sin(v / 3)) * np.sin(v)
    scene = trimesh.Scene()
    for part, paint, axes in ((mesh, MODEL_COLOR, [0, 1]), (FLOOR, FLOOR_COLOR, [0, 2])):
        image = Image.fromarray(srgb.to_bytes(pattern[..., None] * paint))
        material = PBRMaterial(baseColorTexture=image, metallicFactor=0, roughnessFactor=0.5)
        uvs = part.vertices[:, axes] / part.extents[axes]
        visual = trimesh.visual.TextureVisuals(uvs, material)
        scene.add_geometry(trimesh.Trimesh(part.vertices, part.faces, visual=visual, process=False))
    return scene


@contextmanager
def as_users_run_it(mesh: trimesh.Trimesh, backend: str) -> Iterator[Contest]:
    """Both sides read one glTF file. We keep every default but the size."""
    with tempfile.TemporaryDirectory() as folder:
        _textured(mesh).export(path := Path(folder, "model.glb"), include_normals=True)
        renderer = tirender.Renderer(path, backend=backend, size=SIZE, background=0)
        loaded = trimesh.load_scene(path)
    pyrender = import_pyrender()
    stage = pyrender.Scene.from_trimesh_scene(loaded, [0, 0, 0, 1], STUDIO_FILL)
    camera = stage.add(pyrender.PerspectiveCamera(np.radians(FOV), znear=0.1, zfar=20))
    for light in STUDIO_LIGHTS:
        # There all directional lights cast shadows, so those that do not are distant points.
        place = trimesh.geometry.align_vectors([0, 0, -1], light.direction)
        lamp = pyrender.DirectionalLight(light.color, np.pi)
        if not light.cast_shadows:
            place[:3, 3] = -100 * trimesh.unitize(light.direction)
            lamp = pyrender.PointLight(light.color, np.pi * 100**2)
        stage.add(lamp, pose=place, parent_node=camera)
    with _pyrendering(stage, camera) as theirs:
        yield Contest("pyrender", len(mesh.faces) + 2, partial(_draw, renderer), theirs, 24)


@contextmanager
def volumes_against_none(mesh: trimesh.Trimesh, backend: str) -> Iterator[Contest]:
    """The peer is our own frame with no shadows."""
    ours, plain = (_lamplit(mesh, backend, shadows) for shadows in ("volume", "none"))
    yield Contest("unshadowed", len(mesh.faces) + 2, partial(_draw, ours), partial(_draw, plain), 2)


def _lamplit(mesh: trimesh.Trimesh, backend: str, shadows: str) -> tirender.Renderer:
    scene = {
        "ambient": AMBIENT,
        "lights": [{"type": "point", "position": LAMP, "intensity": INTENSITY}],
        "objects": objects(mesh, specular=SPECULAR, shininess=SHININESS),
    }
    return tirender.Renderer(scene, backend=backend, shadows=shadows, **_SETTINGS)


def _draw(renderer: tirender.Renderer, frame: int) -> np.ndarray:
    return renderer.render(camera={"pose": pose(frame), "fov": FOV}).rgba


CONTESTS = {
    "Raster": partial(against_llvmpipe, subdivisions=0),
    "Raster, subdivided": partial(against_llvmpipe, subdivisions=2),
    "Raster with a shadow map": against_pyrender,
    "Raster as users run it": as_users_run_it,
    "Raster with shadow volumes": volumes_against_none,
}
