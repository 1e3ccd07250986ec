"""Every page against WCAG 2.1 AA, in both themes and at phone width."""

import pytest

import epora_core
from pages.components.shell.navigation import SECTIONS
from tests.browser.accessibility import barriers

PAGES = [name for pages in SECTIONS.values() for name in pages]


@pytest.mark.parametrize(("scheme", "width"), [("light", 1366), ("dark", 390)])
def test_no_page_has_a_barrier(visitors, url, scheme, width):
    visitor, found = visitors(url, width=width, scheme=scheme).run_example(), {}
    for name in PAGES:
        visitor.go(name)
        if name == "what_if":
            visitor.fill("Change all supply by (%)", -20).sees("Download the comparison").settle()
        found[name] = barriers(visitor.drawn().page)
    found["history"] = barriers(visitor.click("History").sees("you are here").drawn().page)
    found["cards"] = barriers(visitors(url, width=width, scheme=scheme).visit("overview").drawn().page)
    assert not any(found.values()), "\n".join(f"{name}: {one}" for name, each in found.items() for one in each)


@pytest.mark.parametrize("name", ["minnesota", "by-place"])
def test_the_brief_can_be_read_on_a_phone(visitors, tmp_path, name):
    epora_core.export(epora_core.run(epora_core.example(name).changed(runs=5)), tmp_path, ["html"])
    page = visitors("", width=390).page
    page.goto((tmp_path / "report.html").as_uri())
    assert barriers(page) == []
    # Nothing on the first page scrolls sideways, and neither does the page itself.
    hidden = "parts => parts.map(part => part.scrollWidth - part.clientWidth)"
    assert set(page.locator("html, .summary, .summary :is(.scrolls, .tiles, .cards)").evaluate_all(hidden)) == {0}


def test_the_check_finds_faint_captions_and_focus_is_visible(analyst):
    page = analyst.visit().sees("Run the Minnesota example").page
    # The style sheet can arrive after the page.
    page.wait_for_function(
        "rule => [...document.querySelectorAll('style')].some(each => each.textContent.includes(rule))",
        arg="label:has(input:focus-visible)",
    )
    for _ in range(3):
        page.keyboard.press("Tab")
        assert page.evaluate("getComputedStyle(document.activeElement).outlineStyle") == "solid"
    page.add_style_tag(content='[data-testid="stCaptionContainer"] { opacity: 0.6 !important }')
    assert any(each.startswith("color-contrast") for each in barriers(page))
