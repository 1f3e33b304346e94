"""The manual's links, pictures and commands hold together. Nothing is rendered."""

import re
import shutil

import numpy as np
import pytest

import tirender
from scripts import pictures
from tirender.app import cli
from tirender.sheets.comparison import Comparison

ROOT = pictures.ROOT
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for path, anchor in links(page):
        assert path.exists()
        assert not anchor or anchor in anchors(path)


def test_every_picture_is_shown_and_has_one_command():
    files = sorted((ROOT / pictures.PICTURES).iterdir())
    assert set(files) <= {path for page in PAGES for path, _ in links(page)}
    assert files == sorted(ROOT / path for path in [*SCREENSHOTS, *(r.picture for r in RECIPES)])
    assert len({path.stem for path in files}) == len(files)
    assert sum(path.stat().st_size for path in files) < 5_000_000


@pytest.mark.parametrize("recipe", RECIPES, ids=lambda recipe: recipe.picture.stem)
def test_a_pictures_commands_are_accepted(recipe, monkeypatch, capsys):
    def blank(*_):
        return tirender.Frame(rgba=np.full((1, 1, 4), 255, np.uint8))

    def bake(source, output, **_):
        return [shutil.copyfile(source, output)]

    monkeypatch.setattr(Comparison, "render", blank)
    monkeypatch.setattr(tirender.Renderer, "_frame", blank)
    monkeypatch.setattr(tirender, "bake", bake)
    monkeypatch.setenv("TIRENDER_BACKEND", "cpu")
    assert (ROOT / recipe.picture, "") in links(recipe.page)
    with pictures.workshop():
        for command in recipe.commands:
            assert cli.run(command) == 0, capsys.readouterr().err
        assert recipe.picture.exists()
