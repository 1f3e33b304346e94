"""The distributed ray tracer (Cook, Porter and Carpenter 1984)."""
