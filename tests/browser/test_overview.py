"""The Overview's first screen."""

import pytest
from playwright.sync_api import expect

from tests.browser.driving import pixels


@pytest.mark.canvas
def test_the_answer_fits_a_laptop_and_its_pickers_change_the_bars_and_the_map(visitors, url):
    analyst = visitors(url, height=768).run_example().drawn()
    page, chart = analyst.page, analyst.drawn_map()
    for part in ".st-key-decision", ".tiles", ".st-key-pickers", ".st-key-picture", ".st-key-levers":
        box = page.locator(part).first.bounding_box()
        assert 0 < box["y"] < box["y"] + box["height"] <= 768, part
    assert page.locator(".tiles .large").all_inner_texts()[:2] == ["10,000", "0.500"]

    key = page.locator(".role-legend").first.bounding_box()
    frame = page.get_by_test_id("stVegaLiteChart").first.bounding_box()
    assert key["y"] + key["height"] <= frame["y"] + frame["height"]

    def bars():
        marks = page.get_by_test_id("stVegaLiteChart").first.locator(".mark-rect path[aria-label]")
        return marks.evaluate_all("bars => bars.map(bar => bar.getAttribute('aria-label'))")

    assert "White, Today (simulated): 106%" in bars()
    before = pixels(chart)
    analyst.choose("Policy", "Supply moved").choose("Group", "White")
    page.get_by_text("Coverage (ASR)").first.click()
    analyst.until(lambda: "White, Today (simulated): 0.53" in bars())
    assert any(bar.startswith("White, Supply moved") for bar in bars())
    analyst.sees("White: supply moved")
    analyst.until(lambda: (pixels(analyst.drawn_map()) != before).any())

    chart = analyst.refresh().drawn().drawn_map()
    chart.hover()
    expect(page.locator(".deck-tooltip")).to_contain_text("County, MN")
    chart.click()
    expect(page.get_by_role("dialog")).to_contain_text("County, MN")
    expect(page.get_by_role("dialog")).to_contain_text("Supply moved")
