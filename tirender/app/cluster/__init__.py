"""Rendering on Dask workers. Only a command that asks for a cluster imports this."""
