"""Unwrapping a mesh, and the points of it that stand for the texels."""

from typing import NamedTuple

import numpy as np

_PADDING = 2  # texels between charts
_STEP = 0.5  # texels between the points that find which triangle a texel belongs to
_INSET = 0.02  # texels; on its very edge, a point would be on the neighbouring wall too


class Atlas(NamedTuple):
    size: tuple[int, int]  # width and height
    uvs: np.ndarray  # (faces, 3, 2)
    texels: np.ndarray  # those that a triangle touches, counted along rows from the bottom
    points: np.ndarray  # for each of them, where it is on the mesh
    normals: np.ndarray  # and its triangle's


def unwrap(positions: np.ndarray, faces: np.ndarray, texels: float) -> Atlas:
    """With about this many texels over the whole surface."""
    import xatlas

    a, b, c = positions[faces.T]
    normals = np.cross(b - a, c - a)
    doubled = np.linalg.norm(normals, axis=1)
    # xatlas drops triangles below a fixed size, so it works in texels.
    scaled = (positions - positions.mean(axis=0)) * np.sqrt(2 * texels / doubled.sum())
    atlas, options = xatlas.Atlas(), xatlas.PackOptions()
    options.padding, options.texels_per_unit = _PADDING, 1
    atlas.add_mesh(scaled.astype(np.float32), faces.astype(np.uint32))
    atlas.generate(pack_options=options)
    _, corners, uvs = atlas[0]
    size, uvs = (max(atlas.width, 1), max(atlas.height, 1)), np.nan_to_num(uvs[corners])
    found, owners, weights = _cover(uvs.astype(float) * size, size, np.flatnonzero(doubled))
    points = np.einsum("tk,tki->ti", weights, positions[faces[owners]])
    return Atlas(size, uvs, found, points, normals[owners] / doubled[owners, None])


def _cover(
    triangles: np.ndarray, size: tuple[int, int], solid: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each texel that is touched, the triangle that comes nearest to its middle, and where."""
    longest = np.linalg.norm(triangles - triangles[:, [1, 2, 0]], axis=2).max(axis=1)
    divisions = 2 ** np.ceil(np.log2(np.maximum(longest / _STEP, 1))).astype(int)
    places, owners = [], []
    for count in np.unique(divisions[solid]):
        own = solid[divisions[solid] == count]
        row, column = np.tril_indices(count + 1)
        grid = np.column_stack([count - row, row - column, column]) / count
        places.append((grid @ triangles[own]).reshape(-1, 2))
        owners.append(own.repeat(len(grid)))
    place, owner = np.concatenate(places), np.concatenate(owners)
    cells = np.clip(place.astype(int), 0, np.subtract(size, 1))
    order = np.argsort(np.abs(place - cells - 0.5).sum(axis=1))
    texels, nearest = np.unique((cells[:, 1] * size[0] + cells[:, 0])[order], return_index=True)
    owner, middles = owner[order[nearest]], cells[order[nearest]] + 0.5

    corners = np.concatenate([triangles[owner], np.ones((len(owner), 3, 1))], axis=2)
    weights = np.einsum(
        "ti,tik->tk", np.pad(middles, [(0, 0), (0, 1)], constant_values=1), np.linalg.pinv(corners)
    )
    weights = np.maximum(weights, _INSET / np.maximum(longest[owner, None], 1))
    return texels, owner, weights / weights.sum(axis=1, keepdims=True)


def picture(atlas: Atlas, light: np.ndarray, seen: np.ndarray, blurs: int) -> np.ndarray:
    """The light of the texels that are `seen`, grown past them so that no lookup reads a gap."""
    texels = np.zeros((atlas.size[1] * atlas.size[0], 4), np.float32)
    texels[atlas.texels[seen], :3], texels[atlas.texels[seen], 3] = light[seen], 1
    image: np.ndarray = texels.reshape(atlas.size[1], atlas.size[0], 4)
    for _ in range(blurs):  # one texel at a time, which cannot cross to another chart
        image = _mean_around(image) * image[..., 3:]
    for _ in range(_PADDING + 1):
        image = np.where(image[..., 3:] > 0, image, _mean_around(image))
    return image[::-1, :, :3]


def _mean_around(image: np.ndarray) -> np.ndarray:
    rim = np.pad(image, [(1, 1), (1, 1), (0, 0)])
    sums = np.lib.stride_tricks.sliding_window_view(rim, (3, 3), (0, 1)).sum(axis=(3, 4))
    return sums / np.maximum(sums[..., 3:], 1)
