"""The manual's pages, and the blocks of code in them."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def name(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, *languages):
    """Each block's language, its first line's number, and its text."""
    text = page.read_text("utf-8")
    for found in re.finditer(r"^```(\w*)\n(.*?)^```", text, re.M | re.S):
        if found[1] in languages:
            yield found[1], text.count("\n", 0, found.start(2)) + 1, found[2]


SCENES = {  # by place: the language and the text
    f"{name(page)}:{line}": (language, text)
    for page in PAGES
    for language, line, text in blocks(page, "toml", "json")
}
