"""glTF and GLB. trimesh forgets the order of the nodes and splits them by material."""

import io
import json
import struct

import trimesh

from tirender.errors import InputError
from tirender.io.files import decode_text
from tirender.io.from_trimesh import mesh_nodes
from tirender.io.model import Model
from tirender.io.neighbours import Neighbours
from tirender.scene.objects import Object

_COMPRESSIONS = ("KHR_draco_mesh_compression", "EXT_meshopt_compression")


def read(data: bytes, neighbours: Neighbours) -> Model:
    suffix = ".glb" if data.startswith(b"glTF") else ".gltf"
    if suffix == ".glb":
        (length,) = struct.unpack_from("<I", data, 12)
        header = json.loads(data[20 : 20 + length])
    else:
        data = decode_text(data).encode()
        header = json.loads(data)
    for extension in header.get("extensionsRequired", ()):
        if extension in _COMPRESSIONS:
            raise InputError(f"needs the extension {extension}; export it without compression")

    scene = trimesh.load_scene(io.BytesIO(data), suffix[1:], neighbours, process=False)
    pieces = mesh_nodes(scene, neighbours.model.name, linear_colors=True)

    order: dict[str, int] = {}
    counts: dict[str | None, int] = {}
    for index, node in enumerate(header.get("nodes", ())):  # named as trimesh names them
        order[trimesh.util.unique_name(node.get("name", str(index)), order, counts=counts)] = index

    # A frame that the file does not list is one primitive of its parent.
    parents = scene.graph.transforms.parents
    nodes: dict[str, list[Object]] = {}
    for frame, piece in pieces.items():
        nodes.setdefault(frame if frame in order else parents[frame], []).append(piece)
    return Model(
        [
            group[0] if len(group) == 1 else Object(name=name, children=group)
            for name, group in sorted(nodes.items(), key=lambda node: order.get(node[0], -1))
        ]
    )
