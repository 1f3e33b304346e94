"""Shadow maps: where they look, drawing them, and reading them."""
