"""The bytes behind buffer views: the GLB's own, a data URI's, or those of a file beside it."""

import base64
from functools import cached_property
from urllib.parse import unquote_to_bytes

from tirender.errors import located
from tirender.io.gltf.entry import Entry
from tirender.io.neighbours import Neighbours


def embedded(entry: Entry) -> bytes | None:
    """What a buffer's or an image's data URI holds. None if its URI names a file."""
    uri = entry.text("uri").lstrip()
    if uri[:5].lower() != "data:":
        return None
    header, _, body = uri.partition(",")
    data = unquote_to_bytes(body.encode(errors="replace"))
    if not header.rstrip().lower().endswith("base64"):
        return data
    try:
        return base64.urlsafe_b64decode(data + b"==")  # either alphabet, padded or not
    except ValueError:
        raise entry.fault("its base64 text is damaged", "uri") from None


class Buffers:
    """Reads each buffer once, and only if it is needed."""

    def __init__(self, root: Entry, binary: memoryview | None, neighbours: Neighbours) -> None:
        self._root = root
        self._binary = binary
        self._neighbours = neighbours
        self._by_uri: dict[str, memoryview] = {}

    def view(self, view: Entry) -> memoryview:
        data = self._buffer(view.link("buffer", "buffers"))
        if (end := _end(view)) > len(data):
            raise view.fault(f"ends at byte {end:,} of a buffer of {len(data):,}")
        return data[view.whole("byteOffset", 0) : end]

    def _buffer(self, buffer: Entry) -> memoryview:
        data = self._external(buffer) if "uri" in buffer else self._binary
        if data is None:
            raise buffer.fault("has no uri, and the file is cut short or has no binary chunk")
        promised = buffer.whole("byteLength", 0)
        if len(data) < promised and len(data) < self._used[buffer]:
            raise buffer.fault(f"is cut short, with {len(data):,} of {promised:,} bytes")
        return data

    def _external(self, buffer: Entry) -> memoryview:
        if (uri := buffer.text("uri")) not in self._by_uri:
            if (data := embedded(buffer)) is None:
                with located(buffer.place):
                    data = self._neighbours.read(uri, required=True)
            self._by_uri[uri] = memoryview(data or b"")
        return self._by_uri[uri]

    @cached_property
    def _used(self) -> dict[Entry, int]:
        """How far into each buffer its views reach."""
        ends: dict[Entry, int] = {}
        for view in self._root.children("bufferViews"):
            buffer = view.link("buffer", "buffers")
            ends[buffer] = max(ends.get(buffer, 0), _end(view))
        return ends


def _end(view: Entry) -> int:
    return view.whole("byteOffset", 0) + view.whole("byteLength")
