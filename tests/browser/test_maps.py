"""The Map page."""

import pytest
from playwright.sync_api import expect

from tests.browser.accessibility import barriers
from tests.browser.driving import pixels


@pytest.mark.canvas
def test_the_map_answers_questions(analyst):
    chart = analyst.run_example().go("Map").drawn_map()
    analyst.sees("is a simulation of today").sees("is recommended")
    expect(analyst.page.get_by_test_id("stDeckGlJsonChart")).to_have_count(2)
    chart.hover()
    expect(analyst.page.locator(".deck-tooltip").first).to_contain_text("County, MN")
    before = pixels(chart)
    chart.click()
    assert len(analyst.settle().grid("Expected")) == 6
    # Choosing one county leaves the colours of the rest true to the legend.
    assert (abs(pixels(chart) - before).max(axis=2) > 20).mean() < 0.03
    assert [row["Resource"] for row in analyst.grid("Resource")] == ["Johnson & Johnson", "Moderna", "Pfizer"]
    analyst.page.get_by_text("Difference", exact=True).click()
    analyst.sees("− First come")
    for measure in "Local coverage (ASR)", "No site in reach", "Local fairness (RSR)", "Supply left", "Planned flows":
        analyst.choose("Show", measure)
        expect(analyst.page.locator(".legend")).to_contain_text(measure)
    assert analyst.grid("Send to")
    analyst.page.set_viewport_size({"width": 390, "height": 900})
    analyst.choose("Show", "Local fairness (RSR)").choose("Group", "American Indian").sees("Hatched locations")
    assert analyst.page.locator(".legend").evaluate("box => box.getBoundingClientRect().left + box.scrollWidth") <= 390
    assert list(barriers(analyst.page)) == []
