"""glTF 2.0 and GLB. docs/gltf.md says what is read, and which part trimesh plays."""

import numpy as np

from tirender.io.gltf import container, extensions
from tirender.io.gltf.accessors import Accessors
from tirender.io.gltf.buffers import Buffers
from tirender.io.gltf.cameras import read_cameras
from tirender.io.gltf.clips import read_animations
from tirender.io.gltf.lights import read_lights
from tirender.io.gltf.meshes import read_objects
from tirender.io.gltf.nodes import local_matrix, placements, read_tree, world_matrices
from tirender.io.gltf.rig import Rig
from tirender.io.model import Model
from tirender.io.neighbours import Neighbours


def read(data: bytes, neighbours: Neighbours) -> Model:
    """The file's chosen scene, in its still pose, with tracks on what can move."""
    root, binary = container.unpack(data, neighbours)
    extensions.check(root, neighbours)
    buffers = Buffers(root, binary, neighbours)
    tree = read_tree(root, neighbours)
    with np.errstate(all="ignore"):  # a file may hold any floats; the results are checked instead
        worlds = world_matrices(tree, [local_matrix(node) for node in tree.nodes])
        placed = placements(tree, worlds)
        # With accessors of their own, broken animations cannot use up the meshes' allowance.
        animations = read_animations(root, Accessors(buffers), neighbours)
        rig = Rig(tree, worlds, animations)
        objects = read_objects(placed, worlds, rig, Accessors(buffers), neighbours)
        return Model(
            objects,
            cameras=read_cameras(placed, rig, neighbours),
            lights=read_lights(root, placed, rig, objects, neighbours),
            clips=[animation.clip for animation in animations],
        )
