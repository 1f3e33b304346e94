"""A renderer that shares no code with tirender: Embree finds hits, and NumPy lights them."""

from types import SimpleNamespace

import numpy as np
from embreex import mesh_construction, rtcore_scene


def unit(vectors):
    vectors = np.asarray(vectors, float)
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def dot(a, b):
    return (a * b).sum(axis=-1, keepdims=True)


def to_bytes(linear):
    x = np.clip(linear, 0, 1)
    return np.rint(255 * np.where(x <= 0.0031308, 12.92 * x, 1.055 * x ** (1 / 2.4) - 0.055))


def camera_rays(camera, size):
    """Origins and directions through pixel centres. A direction advances one unit of depth."""
    width, height = size
    ahead = unit(np.subtract(camera["target"], camera["position"]))
    right = unit(np.cross(ahead, camera.get("up", [0, 1, 0])))
    x, y = np.meshgrid(np.arange(width) + 0.5 - width / 2, height / 2 - np.arange(height) - 0.5)
    spread = (x[..., None] * right + y[..., None] * np.cross(right, ahead)) / height
    if "height" in camera:
        return camera["position"] + spread * camera["height"], ahead + 0 * spread
    slope = 2 * np.tan(np.radians(camera.get("fov", 40)) / 2)
    return camera["position"] + 0 * spread, ahead + spread * slope


class Tracer:
    """For objects that are given as arrays in world space."""

    def __init__(self, objects):
        self.objects = objects
        self.scene = rtcore_scene.EmbreeScene(robust=True)
        for item in objects:
            corners = np.asarray(item["vertices"], "f4")[np.asarray(item["faces"])]
            mesh_construction.TriangleMesh(self.scene, corners)

    def trace(self, origins, directions):
        flat = (np.ascontiguousarray(a, "f4").reshape(-1, 3) for a in (origins, directions))
        found = self.scene.run(*flat, output=1)
        found = {
            key: values.reshape(origins.shape[:-1]) for key, values in found.items() if key != "Ng"
        }
        solid = found["geomID"] >= 0
        hit = SimpleNamespace(
            solid=solid,
            object_id=found["geomID"],
            face_id=np.where(solid, found["primID"], -1),
            depth=np.where(solid, found["tfar"], 0),
            weights=np.stack([1 - found["u"] - found["v"], found["u"], found["v"]], axis=-1),
            to_eye=-unit(directions),
        )
        hit.position = origins + directions * hit.depth[..., None]
        hit.normal, hit.face_normal = np.zeros((2, *origins.shape))
        for index, item in enumerate(self.objects):
            own = hit.object_id == index
            faces = np.asarray(item["faces"])[hit.face_id[own]]
            a, b, c = np.asarray(item["vertices"], float)[faces.T]
            face = unit(np.cross(b - a, c - a))
            side = np.sign(dot(face, hit.to_eye[own]))
            smooth = face
            if "normals" in item:
                smooth = (unit(item["normals"])[faces] * hit.weights[own][..., None]).sum(axis=1)
            hit.normal[own], hit.face_normal[own] = unit(smooth) * side, face * side
        return hit

    def blocked(self, hit, light):
        """Whether something lies between each hit and a light."""
        toward, distance = toward_light(light, hit.position)
        beyond = self.trace(hit.position + hit.face_normal * 1e-4, toward)
        return beyond.solid & (beyond.depth < distance[..., 0])


def toward_light(light, position):
    if light["type"] == "directional":
        return 0 * position - unit(light["direction"]), np.full((*position.shape[:-1], 1), np.inf)
    offset = light["position"] - position
    return unit(offset), np.linalg.norm(offset, axis=-1, keepdims=True)


def formula(scene, material, position, normal, to_eye):
    """The lighting formula of docs/materials.md, without shadows."""
    m = {"ambient": 1, "diffuse": 1, "specular": 0, "shininess": 32, "metallic": 0} | material
    color = np.asarray(m.get("color", 0.8))
    total = 0 * position + m.get("emission", 0) + color * scene.get("ambient", 0) * m["ambient"]
    for light in scene.get("lights", []):
        toward, distance = toward_light(light, position)
        arriving = np.multiply(light.get("color", 1), light.get("intensity", 1))
        if light["type"] != "directional":
            constant, linear, quadratic = light.get("attenuation", [0, 0, 1])
            arriving = arriving / (constant + linear * distance + quadratic * distance**2)
        if light["type"] == "spot":
            inner, outer = np.cos(np.radians([light["inner_angle"], light["outer_angle"]]))
            t = np.clip((dot(-toward, unit(light["direction"])) - outer) / (inner - outer), 0, 1)
            arriving = arriving * t * t * (3 - 2 * t)
        cosine = dot(normal, toward)
        if m.get("type") == "phong":
            h = dot(2 * cosine * normal - toward, to_eye)
        else:
            h = dot(normal, unit(toward + to_eye))
        tint = m["metallic"] * color + 1 - m["metallic"]
        highlight = tint * m["specular"] * np.maximum(h, 0) ** m["shininess"]
        total += (cosine > 0) * arriving * (color * m["diffuse"] * cosine + highlight)
    return total


def trace(scene, size):
    return Tracer(scene["objects"]).trace(*camera_rays(scene["camera"], size))


def picture(scene, size):
    """Linear light with no shadows, and the hits."""
    hit = trace(scene, size)
    linear = np.zeros(hit.position.shape)
    for index, item in enumerate(scene["objects"]):
        own = hit.object_id == index
        where = hit.position[own], hit.normal[own], hit.to_eye[own]
        linear[own] = formula(scene, item.get("material", {}), *where)
    return linear, hit
