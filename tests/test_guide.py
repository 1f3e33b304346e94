"""The manual's links and pictures hold together."""

import re

import pytest

from scripts import pictures
from tests.support.manual import PAGES, ROOT, name

RECIPES = list(pictures.recipes())
SCREENSHOTS = [pictures.PICTURES / "preview.webp"]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)


def links(page):
    for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" not in link:
            path, _, anchor = link.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for path, anchor in links(page):
        assert path.exists()
        assert not anchor or anchor in anchors(path)


def test_every_picture_is_shown_and_has_one_command():
    files = sorted((ROOT / pictures.PICTURES).iterdir())
    assert set(files) <= {path for page in PAGES for path, _ in links(page)}
    assert files == sorted(ROOT / path for path in [*SCREENSHOTS, *(r.picture for r in RECIPES)])
    assert all((ROOT / recipe.picture, "") in links(recipe.page) for recipe in RECIPES)
    assert len({path.stem for path in files}) == len(files)
    assert sum(path.stat().st_size for path in files) < 5_000_000


def test_the_readme_lists_every_page():
    assert set((ROOT / "docs").glob("*.md")) <= {path for path, _ in links(ROOT / "README.md")}
