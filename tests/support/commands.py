"""Small inputs for the command line."""

TRIANGLE = "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n"
BOX = '[[objects]]\nshape = "box"\n'
SMALL = ["--size", "32x24", "--backend", "cpu"]
