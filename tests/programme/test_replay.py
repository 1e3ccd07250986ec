import pytest

from epora_core.programme.replay import replay
from epora_core.reporting.programme import blocks, tables
from tests.cases import refusal
from tests.programme.building import issue, record, started

APART = "location,group,demand\nAlder,Red,200\nBirch,Blue,200\n"


def test_a_lopsided_list_is_set_beside_an_even_one(tmp_path):
    programme = started(tmp_path, demand=APART)
    record(programme, 0, "location,shipped W1,shipped W2\nAlder,150,100\nBirch,50,\n")
    found = replay(programme.state())
    assert [each.epora.sent.tolist() for each in found.rounds] == [[100, 100], [50, 50]]
    assert tables.replay_groups(found).set_index("group")["difference"].to_dict() == pytest.approx(
        {"Blue": 100, "Red": -100}
    )
    assert "100 of the 300 units" in blocks.replay(found)[0].text


def test_nobody_gains_where_eporas_own_lists_were_sent(tmp_path):
    programme = started(tmp_path, demand=APART)
    assert refusal(lambda: replay(programme.state())).code == "nothing_shipped"
    issue(programme, 0, 200)
    lead, following, *_ = blocks.replay(replay(programme.state()))
    assert ("what it was sent" in lead.text, following.kind) == (True, "table")


def test_a_round_is_replayed_knowing_only_the_earlier_ones(tmp_path):
    lists = []
    for folder, late in ("a", "100,100"), ("b", "60,0"):
        programme = started(tmp_path / folder, demand=APART, shelf_life=7)
        for week, served in enumerate(["100,100", late, late]):
            record(programme, week, f"location,shipped,served,turned_away\nAlder,100,{served}\nBirch,100,100,100\n")
        lists.append([each.epora.sent.tolist() for each in replay(programme.state()).rounds])
    assert lists[0][:2] == lists[1][:2] and lists[0][2] != lists[1][2]
