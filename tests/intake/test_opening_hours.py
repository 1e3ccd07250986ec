"""The Data page's form, which stands in for a traffic file."""

from datetime import date, time

from pages.components.inputs import entering
from tests.test_pages import app, labelled, visit

__all__ = ["app"]


def test_opening_hours_become_the_traffic_table(app, monkeypatch):
    made, make = [], entering.traffic_file
    monkeypatch.setattr(entering, "traffic_file", lambda *given: made.append(make(*given)) or made[-1])
    app.session_state["way traffic Enter opening days and hours"] = True
    labelled(visit(app, "data").button, "Set these hours").click().run()
    assert not app.exception
    assert app.error

    labelled(app.date_input, "First day").set_value(date(2021, 3, 5))
    labelled(app.date_input, "Last day").set_value(date(2021, 3, 7))
    labelled(app.multiselect, "Opening days").select("Saturday")
    labelled(app.time_input, "Weekends close").set_value(time(12))
    app.session_state["way traffic Enter opening days and hours"] = True
    labelled(app.button, "Set these hours").click().run()
    assert not (app.exception or app.error)
    rows = ["2021-03-05 09:00,2021-03-05 17:00,480", "2021-03-06 09:00,2021-03-06 12:00,180"]
    assert made[-1].data.decode().splitlines()[1:] == rows
    assert any(made[-1].name in text.value.replace("\\", "") for text in app.markdown)
