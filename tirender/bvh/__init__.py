"""Bounding volume hierarchies: a tree for each mesh, and one over the parts that use them."""
