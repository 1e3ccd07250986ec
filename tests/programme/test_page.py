import pytest

from epora_core.programme.library import Programmes
from epora_core.programme.running import Programme
from epora_core.storage.library import Library, default_path
from tests.programme.building import by_round, issue, scenario
from tests.test_pages import app, labelled, visit  # noqa: F401


@pytest.mark.slow
def test_figures_that_wait_hold_back_the_next_round_and_can_be_undone_at_once(app):  # noqa: F811
    programme = Programme.start(Programmes(Library(default_path(), "local")).new_path("Weekly"), scenario())
    issue(programme, 0, 200)
    visit(app, "programme")
    labelled(app.toggle, "Type a site's figures").set_value(True).run()
    labelled(app.number_input, "Served with no group given").set_value(1000)
    labelled(app.button, "Check these figures").click().run()
    assert labelled(app.button, "Issue the round").disabled and "Alder reports" in app.warning[0].value
    labelled(app.button, "Accept anyway").click().run()
    assert by_round(programme, "served") == [1000] and not labelled(app.button, "Issue the round").disabled
    labelled(app.button, "Undo").click().run()
    labelled(app.button, "Replay the rounds").click().run()
    assert by_round(programme, "served") == [0] and not (app.exception or app.error)
    assert any("what it was sent" in each.value for each in app.markdown)
