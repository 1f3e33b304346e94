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
