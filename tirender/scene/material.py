"""How a surface answers light. docs/materials.md gives the formulas."""

from typing import Annotated, Literal

from pydantic import Field

from tirender.scene.table import Table
from tirender.scene.texture import Map
from tirender.scene.values import Color, Fraction, NotNegative, Number, Switch


class Material(Table):
    """The look of a surface. A key that ends in `_texture` multiplies the key it is named for."""

    name: str | None = None
    """For `tirender info` and `update_material`."""
    type: Literal["blinn", "phong", "pbr", "unlit"] = "blinn"
    """Blinn's or Phong's highlight, glTF's metallic-roughness model, or no lighting."""
    color: Color | None = None
    """By default 0.8 grey, or white under a texture or vertex colours."""
    texture: Map | None = None
    """Multiplies the colour. In an array, uint8 and uint16 are sRGB and the rest is linear."""
    ambient: Color = (1.0, 1.0, 1.0)
    """Multiplies the ambient light."""
    diffuse: Color = (1.0, 1.0, 1.0)
    """Multiplies the lights' diffuse term."""
    specular: Color = (0.0, 0.0, 0.0)
    """The strength of highlights."""
    shininess: NotNegative = 32.0
    """The highlight's exponent. Higher is smaller."""
    metallic: Fraction = 0.0
    """How far the highlight takes the surface's colour."""
    emission: Color = (0.0, 0.0, 0.0)
    """Light of its own."""
    reflectivity: Color = (0.0, 0.0, 0.0)
    """The share of the light from the mirror direction that is added."""
    transparency: Color = (0.0, 0.0, 0.0)
    """The share of the light from the refracted direction that is added; for pbr, transmission."""
    ior: Annotated[Number, Field(ge=0.1, le=10)] = 1.5
    """The index of refraction behind the surface, relative to that in front."""
    roughness: Fraction = 0.0
    """Blurs reflection and refraction."""
    fresnel: Switch = False
    """Whether Fresnel's equations divide the light between reflection and refraction."""
    absorption: Color = (0.0, 0.0, 0.0)
    """For the path tracer: glass passes exp(-absorption * distance) of the light inside it."""
    subsurface_radius: Color | None = None
    """For the path tracer: how far light goes under the surface before it scatters, on average."""
    subsurface_color: Color | None = None
    """The colour that it comes out with, in place of `color`."""
    double_sided: Switch = True
    """Whether `cull = "auto"` draws the back of the surface."""

    opacity: Fraction = 1.0
    """How much of what is behind the surface it covers."""
    alpha_mode: Literal["auto", "opaque", "mask", "blend"] = "auto"
    """What the alpha of the texture and the vertex colours does: nothing, cut holes, or multiply
    the opacity. auto blends a texture that is largely translucent, and otherwise masks by it."""
    alpha_cutoff: Fraction = 0.5
    """A mask has a hole where its alpha is below this."""
    opacity_texture: Map | None = None
    """Takes the place of the texture's alpha."""

    ambient_texture: Map | None = None
    """Multiplies `ambient`."""
    specular_texture: Map | None = None
    """Multiplies `specular`."""
    emission_texture: Map | None = None
    """Multiplies `emission`."""
    shininess_texture: Map | None = None
    """Multiplies `shininess`."""
    metallic_texture: Map | None = None
    """Multiplies `metallic`."""
    roughness_texture: Map | None = None
    """Multiplies `roughness`."""
    transparency_texture: Map | None = None
    """Multiplies `transparency`."""
    occlusion_texture: Map | None = None
    """Dims ambient and environment light."""
    occlusion_strength: Fraction = 1.0
    """How far the occlusion texture applies."""
    normal_texture: Map | None = None
    """Normals in tangent space, with green toward the top of the image."""
    normal_scale: Number = 1.0
    """Multiplies the normal texture's tilt."""
    displacement_texture: Map | None = None
    """Moves the surface along its normals, by the offset plus the scale times the texture."""
    displacement_scale: Number = 0.1
    """How far white lies above black, in the object's units."""
    displacement_offset: Number = 0.0
    """How far black moves, in the object's units."""
