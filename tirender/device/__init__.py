"""Backends, the Taichi runtime, and the tools that all kernels are written with."""
