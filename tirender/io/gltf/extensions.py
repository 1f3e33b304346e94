"""The extensions that are read, and what becomes of a file that names others."""

from tirender.errors import InputError, warn
from tirender.io.gltf.entry import Entry
from tirender.io.neighbours import Neighbours

DRACO = "KHR_draco_mesh_compression"
EMISSIVE_STRENGTH = "KHR_materials_emissive_strength"
IOR = "KHR_materials_ior"
LIGHTS = "KHR_lights_punctual"
QUANTIZATION = "KHR_mesh_quantization"
SPECULAR_GLOSSINESS = "KHR_materials_pbrSpecularGlossiness"
TEXTURE_TRANSFORM = "KHR_texture_transform"
TRANSMISSION = "KHR_materials_transmission"
UNLIT = "KHR_materials_unlit"
WEBP = "EXT_texture_webp"

_KNOWN = {
    DRACO,
    EMISSIVE_STRENGTH,
    IOR,
    LIGHTS,
    QUANTIZATION,
    SPECULAR_GLOSSINESS,
    TEXTURE_TRANSFORM,
    TRANSMISSION,
    UNLIT,
    WEBP,
}


def check(root: Entry, neighbours: Neighbours) -> None:
    if names := _unknown(root, "extensionsRequired"):
        raise InputError(f"requires {names}, which tirender lacks; export the model without that")
    if names := _unknown(root, "extensionsUsed"):
        warn(f"{neighbours.model}: uses {names}, which tirender lacks; it is drawn without that")


def _unknown(root: Entry, key: str) -> str:
    return ", ".join(map(repr, sorted(set(root.texts(key)) - _KNOWN)))
