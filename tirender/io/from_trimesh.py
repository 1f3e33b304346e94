"""trimesh's meshes, point clouds, paths, scenes and materials, as objects."""

from typing import Any

import numpy as np
import trimesh
from trimesh.visual.material import PBRMaterial, SimpleMaterial

from tirender.errors import InputError, warn
from tirender.io.images import from_pillow
from tirender.io.polygons import segments
from tirender.scene.material import Material
from tirender.scene.objects import PER_FACE, PER_VERTEX, Object
from tirender.scene.texture import Texture
from tirender.scene.values import LARGEST


def convert(geometry: Any, label: str = "the mesh") -> list[Object]:
    """One object for each mesh node of a trimesh scene, or one for a lone mesh."""
    scene = geometry if isinstance(geometry, trimesh.Scene) else trimesh.Scene(geometry)
    return list(mesh_nodes(scene, label).values())


def mesh_nodes(scene: Any, label: str, linear_colors: bool = False) -> dict[str, Object]:
    """The scene's geometry by node name. Nodes that share a mesh share its arrays."""
    materials: dict[int, Material | None] = {}
    meshes = {}
    for name, mesh in scene.geometry.items():
        if arrays := _geometry(mesh):
            colors = arrays.get("colors")
            if linear_colors and colors is not None and colors.dtype.kind == "u":
                arrays["colors"] = colors / np.float32(np.iinfo(colors.dtype).max)
            source = getattr(getattr(mesh, "visual", None), "material", None)
            if id(source) not in materials:
                materials[id(source)] = _material(source)
            meshes[name] = {**tidy(arrays, label), "material": materials[id(source)]}
    if not meshes:
        raise no_triangles()
    if others := len(scene.geometry) - len(meshes):
        warn(f"{label}: {others} of its parts have nothing to draw and are left out")

    objects = {}
    for node in scene.graph.nodes_geometry:
        matrix, name = scene.graph[node]
        if name in meshes:
            objects[node] = Object(name=str(node), matrix=matrix, **meshes[name])
    return objects


def no_triangles() -> InputError:
    return InputError("holds no triangles, lines or points; check that it is a whole model")


def check_indices(indices: np.ndarray, count: int, things: str = "vertices") -> None:
    for index in (indices.min(), indices.max()) if indices.size else ():
        if not 0 <= index < count:
            raise InputError(
                f"a face uses the index {index:.0f}, but there are {count} {things}; "
                "export it again"
            )


def tidy(arrays: dict[str, Any], label: str) -> dict[str, Any]:
    """Arrays without the NaNs that exporters leave. Every triangle and line keeps its index."""
    vertices, faces = arrays["vertices"], arrays.get("faces")
    if faces is not None:
        check_indices(faces, len(vertices))
    if not _within_range(vertices):
        usable = (np.abs(vertices) <= LARGEST).all(axis=1)
        whole = usable if faces is None else usable[faces].all(axis=1)
        kind = "point" if faces is None else "line" if faces.shape[1] == 2 else "triangle"
        part = "coordinate" if faces is None else "corner"
        if not whole.any():
            raise InputError(f"every {kind} has a NaN or infinite {part}; export it again")
        if not whole.all():
            warn(f"{label}: {(~whole).sum()} {kind}s have NaN or infinite {part}s; left out")
        if faces is None:
            for key in ("vertices", *PER_VERTEX, *PER_FACE):
                if arrays.get(key) is not None:
                    arrays[key] = arrays[key][usable]
        else:
            arrays["vertices"] = np.where(usable[:, None], vertices, 0)
            arrays["faces"] = np.where(whole[:, None], faces, faces[whole.argmax(), 0])
    for key in PER_VERTEX:
        if (values := arrays.get(key)) is not None and not _within_range(values):
            arrays[key] = np.where(np.abs(values) <= LARGEST, values, 0)
    return arrays


def _within_range(values: np.ndarray) -> bool:
    if values.dtype.kind != "f" or not values.size:
        return True
    return float(values.min()) >= -LARGEST and float(values.max()) <= LARGEST


def _geometry(source: Any) -> dict[str, Any] | None:
    if isinstance(source, trimesh.Trimesh) and len(source.faces):
        return _arrays(source)
    if isinstance(source, trimesh.PointCloud) and len(source.vertices):
        vertices, colors = np.array(source.vertices), np.array(source.colors)
        fits = colors.ndim == 2 and len(colors) == len(vertices)
        return {"primitive": "points", "vertices": vertices, "colors": colors if fits else None}
    if isinstance(source, trimesh.path.path.Path) and len(source.entities):
        return _lines(source)
    return None


def _lines(path: Any) -> dict[str, Any]:
    """Arcs and curves are cut into straight pieces."""
    strokes = [entity.discrete(path.vertices) for entity in path.entities]
    sizes = np.array([len(stroke) for stroke in strokes])
    points = np.concatenate([stroke for stroke in strokes if len(stroke)])
    return {
        "primitive": "lines",
        "vertices": np.pad(points, [(0, 0), (0, 3 - points.shape[1])]),
        "faces": segments(sizes),
        "colors": None if path.colors is None else np.repeat(path.colors, sizes, axis=0),
    }


def _arrays(mesh: Any) -> dict[str, Any]:
    visual = mesh.visual
    arrays = {
        "vertices": np.array(mesh.vertices),
        "faces": np.array(mesh.faces),
        # Asking for vertex_normals would invent smooth ones where the file had none.
        "normals": mesh._cache["vertex_normals"],
        "uvs": getattr(visual, "uv", None),
        "colors": getattr(visual, "vertex_attributes", {}).get("color"),
    }
    count = len(mesh.vertices)
    arrays |= {
        key: np.array(arrays[key]) if np.shape(arrays[key])[:1] == (count,) else None
        for key in ("normals", "uvs", "colors")
    }
    if visual.kind == "vertex":
        arrays["colors"] = np.array(visual.vertex_colors)
    elif visual.kind == "face":  # each face needs corners of its own
        corners = arrays.pop("faces").ravel()
        arrays = {key: rows[corners] for key, rows in arrays.items() if rows is not None}
        arrays["faces"] = np.arange(len(corners)).reshape(-1, 3)
        arrays["colors"] = np.repeat(np.asarray(visual.face_colors), 3, axis=0)
    return arrays


def _material(source: Any) -> Material | None:
    if isinstance(source, PBRMaterial):
        return _from_metal_and_roughness(source)
    if isinstance(source, SimpleMaterial):
        if source.image is None:
            return Material(color=source.diffuse[:3] / 255)
        # trimesh's default colour is a dark grey that nobody means to tint a texture with.
        plain = np.array_equal(source.diffuse, trimesh.visual.color.DEFAULT_COLOR)
        color = None if plain else source.diffuse[:3] / 255
        return Material(color=color, texture=from_pillow(source.image))
    return None


def _from_metal_and_roughness(source: Any) -> Material:
    def image(key: str) -> np.ndarray | None:
        return None if getattr(source, key) is None else from_pillow(getattr(source, key))

    def fraction(value: float | None, default: float) -> float:
        return default if value is None else min(max(value, 0), 1)

    color = np.ones(4) if source.baseColorFactor is None else source.baseColorFactor / 255
    mode = (source.alphaMode or "opaque").lower()
    packed = image("metallicRoughnessTexture")
    return Material(
        name=source.name,
        type="pbr",
        color=color[:3],
        texture=image("baseColorTexture"),
        metallic=fraction(source.metallicFactor, 1),
        metallic_texture=None if packed is None else Texture(image=packed, channel="b"),
        roughness=fraction(source.roughnessFactor, 1),
        roughness_texture=None if packed is None else Texture(image=packed, channel="g"),
        emission=0 if source.emissiveFactor is None else source.emissiveFactor,
        emission_texture=image("emissiveTexture"),
        normal_texture=image("normalTexture"),
        occlusion_texture=image("occlusionTexture"),
        opacity=1 if mode == "opaque" else color[3],
        alpha_mode=mode,
        alpha_cutoff=fraction(source.alphaCutoff, 0.5),
        double_sided=bool(source.doubleSided),
    )
