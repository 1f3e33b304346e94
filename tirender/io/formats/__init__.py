"""A reader for each format but glTF, and what they share. Each has `read(data, neighbours)`."""
