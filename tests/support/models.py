"""Looking at what a model file was read as."""

import numpy as np
import pytest

from tests.support.samples import write
from tirender.io.models import read_model


def read(folder, files, **options):
    """Save some files and read the first."""
    return read_model(write(folder, files), **options)


def leaves(model):
    return [piece for item in model.objects for piece in item.children or [item]]


def triangles(model):
    return np.concatenate([piece.vertices[piece.faces] for piece in leaves(model)]).astype(float)


def areas(corners):
    """Of triangles, as seen from +Z."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2] / 2


def is_ell(model):
    found = areas(triangles(model))
    return found.min() >= 0 and found.sum() == pytest.approx(3)
