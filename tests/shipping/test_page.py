"""Where to ship, run without a browser."""

import pytest

from tests.test_pages import app, labelled, visit  # noqa: F401


def text_of(page):
    return " ".join(each.value for each in (*page.markdown, *page.caption)).replace("\\", "").replace("\u2060", "")


@pytest.mark.slow
def test_two_resources_are_entered_at_once_and_the_people_expected_stay(app):  # noqa: F811
    labelled(app.button, "Run the Minnesota example").click().run()
    visit(app, "ship")
    names = [labelled(app.text_input, f"Resource ({at})").value for at in (1, 2)]
    labelled(app.button, "Work out the shipments").click().run()
    assert "There is no stock to ship" in app.error[0].value
    for at, units in (1, 6000), (2, 2100):
        labelled(app.number_input, f"Units to ship ({at})").set_value(units)
    labelled(app.button, "Work out the shipments").click().run()
    assert not app.exception and not app.error
    said = text_of(app)
    assert f"6,000 of {names[0]}" in said and f"2,100 of {names[1]}" in said
    assert "The list is for 20,000 people expected, with 10,000 units on hand" in said
