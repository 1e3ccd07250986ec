"""What axe-core finds against WCAG 2.1 AA, and what it doesn't look for."""

import re

from axe_playwright_python.sync_playwright import Axe

_RULES = {"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"], "resultTypes": ["violations"]}
_SPOKEN = """() => [...document.querySelectorAll("[aria-label], [alt], [role=grid] td")]
  .map(each => each.getAttribute("aria-label") ?? each.getAttribute("alt") ?? each.textContent)"""
_CLIPPED = """() => [...document.querySelectorAll(
    ".role-legend, .role-axis-title, .legend, h1, caption span, [data-testid=stMarkdown]")]
  .filter(each => {
    const box = each.getBoundingClientRect(), frame = each.closest("svg")?.getBoundingClientRect();
    return box.width && (box.left < -1 || box.right > Math.min(innerWidth, frame?.right ?? innerWidth) + 1);
  }).map(each => each.textContent.slice(0, 80))"""


def barriers(page):
    found = [
        f"{rule['id']}: {node['html'][:200]} ({node['failureSummary']})"
        for rule in Axe().run(page, options=_RULES).response["violations"]
        for node in rule["nodes"][:3]
    ]
    found += [f"read aloud: {text}" for text in page.evaluate(_SPOKEN) if re.search(r"\\|\d\.\d{7}", text)][:5]
    found += [f"clipped: {text}" for text in page.evaluate(_CLIPPED)]
    for chart in page.get_by_test_id("stVegaLiteChart").locator("visible=true").all():
        if len(label := chart.get_attribute("aria-label") or "") < 30:
            found.append(f"a chart has no finding for its text: {label}")
    return found
