import numpy as np
import trimesh

FRONT = {"position": [0, 0, 2], "target": [0, 0, 0], "projection": "orthographic", "height": 2}
ABOVE = {"position": [2.5, 3, 4], "target": [0, 0.4, 0]}
HEADLIGHT = {"type": "directional", "direction": [0, 0, -1], "follow_camera": True}
WHITE = {"type": "unlit", "color": 1}
FOUR_COLORS = np.array([[[255, 0, 0], [0, 255, 0]], [[0, 0, 255], [255, 255, 0]]], np.uint8)
FOUR_COLORS = FOUR_COLORS.repeat(16, axis=0).repeat(16, axis=1)
MAPS = ("depth", "normal", "object_id", "face_id")


def quad(half=1.0, z=0.0, **keys):
    """A square that faces +Z."""
    vertices = np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]) * half + [0, 0, z]
    uvs = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], float)
    return {"vertices": vertices, "faces": [[0, 1, 2], [0, 2, 3]], "uvs": uvs, **keys}


def floor(half=4.0, **keys):
    vertices = np.array([[-1, 0, 1], [1, 0, 1], [1, 0, -1], [-1, 0, -1]]) * half
    return quad(**keys) | {"vertices": vertices}


def ball(centre=(0, 0, 0), radius=1.0, subdivisions=3, **keys):
    mesh = trimesh.creation.icosphere(subdivisions)
    vertices = np.array(mesh.vertices)
    return {
        "vertices": vertices * radius + centre,
        "faces": mesh.faces,
        "normals": vertices,
        **keys,
    }


def block(centre, sides, **keys):
    mesh = trimesh.creation.box(sides)
    return {"vertices": mesh.vertices + centre, "faces": mesh.faces, **keys}


def still_life(**keys):
    return {
        "camera": ABOVE,
        "ambient": 0.1,
        "objects": [floor(), ball((0, 0.9, 0), 0.6), block((-1.3, 0.4, 0.8), (0.6, 0.8, 0.5))],
        **keys,
    }


def quadrants(rgba):
    """The colours at the top left, top right, bottom left and bottom right."""
    height, width = rgba.shape[:2]
    return [rgba[height * y // 4, width * x // 4, :3].tolist() for y in (1, 3) for x in (1, 3)]


UPRIGHT = quadrants(FOUR_COLORS)


def grid(cells, jitter, seed):
    """Triangles that fill a square two units wide, and overhang it."""
    points = np.dstack(np.mgrid[-1 : cells + 2, -1 : cells + 2]).astype(float)
    points += np.random.default_rng(seed).uniform(-jitter, jitter, points.shape)
    index = np.arange(points[..., 0].size).reshape(points.shape[:2])
    a, b, c, d = index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]
    vertices = np.pad(points.reshape(-1, 2) * 2 / cells - 1, [(0, 0), (0, 1)])
    return vertices, np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)


def random_scene(seed, lights=3):
    random = np.random.default_rng(seed)
    scene = still_life(ambient=random.random(3) * 0.2, lights=[])
    for item in scene["objects"]:
        item["material"] = {
            "type": str(random.choice(["blinn", "phong"])),
            "shininess": random.choice([1, 8, 60, 400]),
            "metallic": random.random(),
            "emission": random.random(3) * 0.1,
            **{key: random.random(3) for key in ("color", "ambient", "diffuse", "specular")},
        }
    for index in range(lights):
        place = random.uniform([-3, 2, -1], [3, 4, 4])
        local = {"position": place, "attenuation": random.random(3), "intensity": 6}
        cone = {"direction": -place, "inner_angle": 12, "outer_angle": 30}
        kinds = [("directional", {"direction": -place}), ("point", local), ("spot", local | cone)]
        kind, keys = kinds[index % 3]
        scene["lights"].append({"type": kind, "color": random.random(3), **keys})
    return scene
