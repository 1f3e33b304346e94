"""Small glTF documents, built a piece at a time.

gltf = Gltf()
gltf.node(mesh=gltf.mesh(gltf.quad(material={"emissiveTexture": gltf.texture(pixels)})))
path = gltf.save(tmp_path / "lamp.glb")
"""

import base64
import io
import json
import struct

import numpy as np
from PIL import Image

# A square that faces +Z, with its image upright.
CORNERS = [[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]
TEXCOORDS = [[0, 1], [1, 1], [1, 0], [0, 0]]
INDICES = [0, 1, 2, 0, 2, 3]

_COMPONENTS = {"i1": 5120, "u1": 5121, "i2": 5122, "u2": 5123, "u4": 5125, "f4": 5126}
_TYPES = {1: "SCALAR", 2: "VEC2", 3: "VEC3", 4: "VEC4", 16: "MAT4"}


def encode_image(pixels, kind="PNG"):
    file = io.BytesIO()
    Image.fromarray(np.asarray(pixels, np.uint8)).save(file, kind, lossless=True)
    return file.getvalue()


def data_uri(data, mime="application/octet-stream"):
    return f"data:{mime};base64,{base64.b64encode(data).decode()}"


def chunk(kind, data, padding=b"\0"):
    data += padding * (-len(data) % 4)
    return struct.pack("<I4s", len(data), kind) + data


def glb(*chunks):
    body = b"".join(chunks)
    return struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body


class Gltf:
    """Methods that add something return its index. Their keywords go into its JSON as they are."""

    def __init__(self, **keys):
        self.json = {"asset": {"version": "2.0"}, **keys}
        self.binary = b""

    def add(self, kind, **keys):
        self.json.setdefault(kind, []).append(keys)
        return len(self.json[kind]) - 1

    def view(self, data, **keys):
        start = len(self.binary)
        self.binary += data + bytes(-len(data) % 4)
        return self.add("bufferViews", buffer=0, byteOffset=start, byteLength=len(data), **keys)

    def accessor(self, values, dtype="f4", **keys):
        rows = np.asarray(values, dtype).reshape(len(values), -1)
        layout = {"componentType": _COMPONENTS[dtype], "type": _TYPES[rows.shape[1]]}
        view = self.view(rows.tobytes())
        return self.add("accessors", bufferView=view, count=len(rows), **layout, **keys)

    def attributes(self, **arrays):
        """Each is an accessor's index, or rows of floats."""
        return {k: v if isinstance(v, int) else self.accessor(v) for k, v in arrays.items()}

    def primitive(self, positions, indices=None, material=None, **keys):
        """Keywords in capitals are attributes. The material is an index or its JSON."""
        arrays = {name: keys.pop(name) for name in list(keys) if name.isupper()}
        keys["attributes"] = self.attributes(POSITION=positions, **arrays)
        if indices is not None:
            keys["indices"] = self.accessor(indices, "u2")
        if isinstance(material, dict):
            material = self.add("materials", **material)
        return keys if material is None else {**keys, "material": material}

    def quad(self, **keys):
        return self.primitive(CORNERS, INDICES, **{"TEXCOORD_0": TEXCOORDS, **keys})

    def mesh(self, *primitives, **keys):
        return self.add("meshes", primitives=list(primitives), **keys)

    def node(self, **keys):
        return self.add("nodes", **keys)

    def texture(self, pixels, sampler=None, **info):
        """What a material refers to the texture with."""
        view = self.view(encode_image(pixels))
        keys = {"source": self.add("images", bufferView=view, mimeType="image/png")}
        if sampler is not None:
            keys["sampler"] = self.add("samplers", **sampler)
        return {"index": self.add("textures", **keys), **info}

    def light(self, light, **node):
        """A node that holds a light."""
        owner = self.json.setdefault("extensions", {}).setdefault("KHR_lights_punctual", {})
        owner.setdefault("lights", []).append(light)
        link = {"KHR_lights_punctual": {"light": len(owner["lights"]) - 1}}
        return self.node(extensions=link, **node)

    def channel(self, node, path, times, values, dtype="f4", **sampler):
        """What `animation` takes."""
        sampler |= {"input": self.accessor(times), "output": self.accessor(values, dtype)}
        return {"node": node, "path": path}, sampler

    def animation(self, *channels, **keys):
        links = [{"sampler": n, "target": target} for n, (target, _) in enumerate(channels)]
        samplers = [sampler for _, sampler in channels]
        return self.add("animations", channels=links, samplers=samplers, **keys)

    def document(self, **buffer):
        """Unless `json` says otherwise, one scene holds every node."""
        nodes = self.json.get("nodes", [])
        children = {child for node in nodes for child in node.get("children", ())}
        scene = {"nodes": [index for index in range(len(nodes)) if index not in children]}
        buffers = [{"byteLength": len(self.binary), **buffer}]
        return {"scene": 0, "scenes": [scene], "buffers": buffers, **self.json}

    def text(self, **style):
        return json.dumps(self.document(uri=data_uri(self.binary)), **style)

    def chunks(self):
        text = json.dumps(self.document()).encode()
        return chunk(b"JSON", text, b" "), chunk(b"BIN\0", self.binary)

    def save(self, path):
        path.write_bytes(glb(*self.chunks()) if path.suffix == ".glb" else self.text().encode())
        return path
