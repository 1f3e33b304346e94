"""XML that cannot reach outside itself or swell."""

import re
from typing import Any

from lxml import etree

from tirender.errors import InputError
from tirender.io.files import Note, decode_text


def parse(data: bytes, note: Note) -> Any:
    """The root element. Its text is decoded here, since declarations are often wrong."""
    text = decode_text(data, "replace", note).lstrip()
    if "<!ENTITY" in text:
        raise InputError("declares XML entities, which tirender does not expand; export it again")
    parser = etree.XMLParser(
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        huge_tree=True,  # a mesh's numbers are one long text
        remove_comments=True,
        remove_pis=True,
    )
    try:
        root = etree.fromstring(re.sub(r"\A<\?xml[^>]*>", "", text).encode(), parser)
    except etree.XMLSyntaxError as error:
        raise ValueError(f"its XML is cut short or damaged: {error.msg}") from None
    etree.strip_elements(root, etree.Entity, with_tail=False)
    return root


def tag(element: Any) -> str:
    """Its name without the namespace."""
    return element.tag.rpartition("}")[2]
