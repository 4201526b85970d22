"""The manual's tables, links and figure, against the code."""

import json
import re

from app.core import DefaultConfig, PaperConfig
from app.service.answers.explain.wording import HEADINGS, PHRASES
from app.settings import NAMES, Settings
from tests.manual.pages import text_of
from tests.samples import ROOT

PAGES = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]


def test_the_shelves_page_lists_every_heading():
    rows = re.findall(r"(?m)^\| `(\w+)` \| (.*Alien.*) \|$", text_of("docs/reference/shelves.md"))
    assert dict(rows) == {code: text.format("Alien") for code, text in HEADINGS.items()}


def test_the_settings_page_lists_every_setting_with_its_default():
    rows = dict(
        re.findall(r"(?m)^\| `(SFR_\w+)` \| (.*?) \|", text_of("docs/reference/configuration.md"))
    )
    assert rows.keys() == NAMES
    for model in (Settings, DefaultConfig, PaperConfig):
        for name, field in model.model_fields.items():
            if type(field.default) in (int, float):
                assert float(rows[f"SFR_{name.upper()}"].split()[0]) == field.default, name


def test_the_reasons_page_lists_every_code():
    table = text_of("docs/reference/reasons.md").partition("| `code` | says |")[2]
    listed = "".join(re.findall(r"(?m)^\| (`.*?) \|", table))
    assert {*re.findall(r"`(\w+)`", listed)} == PHRASES.keys()


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_to_a_page_and_a_heading():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.relative_to(ROOT)}: {path}#{anchor}")
    assert broken == []


def test_the_contents_list_every_page():
    listed = re.findall(r"\]\((.*?)\)", text_of("docs/README.md"))
    unlisted = set(PAGES) - {ROOT / "docs" / path for path in listed}
    assert unlisted == {ROOT / "README.md", ROOT / "docs/README.md"}


def test_the_figure_shows_the_papers_numbers():
    published = json.loads(text_of("tests/core/paper/example.json"))
    panels = dict(
        re.findall(r'(?s)<g id="(\w+)"(.*?)</g>', text_of("docs/concepts/bound-problem.svg"))
    )
    assert panels.keys() == {"truth", "knn", "hcp", "sfr"}
    for name, panel in panels.items():
        shown = re.findall(r">([\d.?]+)</text>", panel)
        assert shown == ["?" if value is None else f"{value:g}" for value in published[name]]
