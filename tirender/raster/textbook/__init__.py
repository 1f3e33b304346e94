"""The classic ways to fill triangles and hide surfaces. They are here to be studied, not for speed.

A thread owns one scan line and takes its triangles in order, so none of this needs atomics.
"""
