"""trimesh's meshes, scenes and materials, as objects."""

from typing import Any

import numpy as np
import trimesh
from trimesh.visual.material import PBRMaterial, SimpleMaterial

from tirender import srgb
from tirender.errors import InputError, warn
from tirender.io.images import from_pillow
from tirender.scene.material import Material
from tirender.scene.objects import Object
from tirender.scene.values import LARGEST


def convert(geometry: Any, label: str = "the mesh") -> list[Object]:
    """One object for each mesh node of a trimesh scene, or one for a lone mesh."""
    scene = geometry if isinstance(geometry, trimesh.Scene) else trimesh.Scene(geometry)
    return list(mesh_nodes(scene, label).values())


def mesh_nodes(scene: Any, label: str, linear_colors: bool = False) -> dict[str, Object]:
    """The scene's triangle meshes by node name. Nodes that share a mesh share its arrays."""
    materials: dict[int, Material | None] = {}
    meshes = {}
    for name, mesh in scene.geometry.items():
        if isinstance(mesh, trimesh.Trimesh) and len(mesh.faces):
            source = getattr(mesh.visual, "material", None)
            if id(source) not in materials:
                materials[id(source)] = _material(source)
            keys = tidy(_arrays(mesh, linear_colors), label)
            meshes[name] = {**keys, "material": materials[id(source)]}
    if not meshes:
        raise no_triangles()
    if others := len(scene.geometry) - len(meshes):
        warn(f"{label}: {others} of its parts have no triangles and are left out")

    objects = {}
    for node in scene.graph.nodes_geometry:
        matrix, name = scene.graph[node]
        if name in meshes:
            objects[node] = Object(name=str(node), matrix=matrix, **meshes[name])
    return objects


def no_triangles() -> InputError:
    return InputError("holds no triangles; check that it is a whole mesh, not points or lines")


def tidy(arrays: dict[str, Any], label: str) -> dict[str, Any]:
    """Mesh arrays without the NaNs that exporters leave. Every face keeps its index."""
    vertices, faces = arrays["vertices"], arrays["faces"]
    for index in (faces.min(), faces.max()):
        if not 0 <= index < len(vertices):
            raise InputError(
                f"a face uses the index {index}, but there are {len(vertices)} vertices; "
                "export it again"
            )
    if not np.abs(vertices).max() <= LARGEST:
        usable = (np.abs(vertices) <= LARGEST).all(axis=1)
        whole = usable[faces].all(axis=1)
        if not whole.any():
            raise InputError("every triangle has a NaN or infinite corner; export it again")
        if not whole.all():
            warn(f"{label}: {(~whole).sum()} triangles have NaN or infinite corners; left out")
        arrays["vertices"] = np.where(usable[:, None], vertices, 0)
        arrays["faces"] = np.where(whole[:, None], faces, faces[whole][0, 0])
    for key in ("normals", "uvs", "colors"):
        if (values := arrays.get(key)) is not None and values.dtype.kind == "f":
            arrays[key] = np.where(np.abs(values) <= LARGEST, values, 0)
    return arrays


def _arrays(mesh: Any, linear_colors: bool) -> dict[str, Any]:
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
        key: np.asarray(arrays[key]) if np.shape(arrays[key])[:1] == (count,) else None
        for key in ("normals", "uvs", "colors")
    }
    if visual.kind == "vertex":
        arrays["colors"] = np.array(visual.vertex_colors)
    elif visual.kind == "face":  # each face needs corners of its own
        corners = arrays.pop("faces").ravel()
        arrays = {key: rows[corners] for key, rows in arrays.items() if rows is not None}
        arrays["faces"] = np.arange(len(corners)).reshape(-1, 3)
        arrays["colors"] = np.repeat(np.asarray(visual.face_colors), 3, axis=0)
    if linear_colors and (colors := arrays["colors"]) is not None and colors.dtype.kind == "u":
        arrays["colors"] = colors / np.float32(np.iinfo(colors.dtype).max)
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
    """The Blinn material that looks most like a glTF one."""
    color = 1.0 if source.baseColorFactor is None else source.baseColorFactor[:3] / 255
    image = source.baseColorTexture
    roughness = 1.0 if source.roughnessFactor is None else source.roughnessFactor
    # Walter et al. 2007: a microfacet lobe of width a = roughness^2 has the exponent 2/a^2 - 2.
    shininess = 2 / np.clip(roughness, 0.2, 1) ** 4 - 2
    cutoff = 0.5 if source.alphaCutoff is None else min(source.alphaCutoff, 1)
    emission = 0 if source.emissiveFactor is None else source.emissiveFactor
    if source.emissiveTexture is not None:  # the factor alone would light up the whole surface
        emission = emission * srgb.from_bytes(from_pillow(source.emissiveTexture))[..., :3].mean()
    return Material(
        color=color,
        texture=None if image is None else from_pillow(image),
        alpha_cutoff=cutoff if source.alphaMode in ("MASK", "BLEND") else 0,
        specular=min(0.04 * shininess / 8, 0.5),
        shininess=shininess,
        emission=emission,
        double_sided=bool(source.doubleSided),
    )
