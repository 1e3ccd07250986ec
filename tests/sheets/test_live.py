import re
from datetime import datetime

import numpy as np
import pytest

from epora_core import InputError, Live, solve
from epora_core.live import lottery_numbers
from epora_core.paths import ROOT
from epora_core.policies import POLICIES
from epora_core.policies.base import ArrivalBlock
from tests.intake.building import scenario, source

KINDS = [("27053", "A"), ("27053", "B"), ("27123", "A"), ("27003", "B")]
PEOPLE = [KINDS[at] for at in np.random.default_rng(0).choice(4, 240, p=[0.48, 0.12, 0.24, 0.16])]
ONE_SITE = scenario("location,capacity\nX,10\n", "location,group,demand\nX,A,400\nX,B,90\n", reach="same")


def decided(live, people):
    return [live.decide(PEOPLE[at][0], {"group": PEOPLE[at][1]}, at=at / len(PEOPLE)) for at in people]


@pytest.mark.parametrize("policy", sorted(set(POLICIES) - {"samp-s"}))
def test_a_restart_with_a_torn_last_line_changes_no_decision(tmp_path, policy):
    whole = decided(Live(scenario(), policy, tmp_path / "whole"), range(240))
    before = decided(Live(scenario(), policy, log := tmp_path / "broken"), range(101))
    log.write_bytes(log.read_bytes()[:-9])
    assert before[:100] + decided(Live(scenario(), policy, log), range(100, 240)) == whole
    assert log.read_bytes() == (tmp_path / "whole").read_bytes()
    assert 120 < sum(decision.served for decision in whole) <= 150


@pytest.mark.parametrize("policy", ["allowance", "paced", "nearest"])
def test_it_decides_as_the_simulator_does(tmp_path, policy):
    plan = solve(scenario()).plan
    types, keys = plan.instance.types, plan.instance.places.keys
    index = {(keys[place], types.attributes["group"][at]): at for at, place in enumerate(types.place)}
    live = decided(Live(scenario(), policy, tmp_path / "log"), range(240))
    people = np.array([index[person] for person in PEOPLE], np.int32)
    seed = scenario().simulation.seed
    sites = POLICIES[policy](plan).start((seed, 0, 1))(
        ArrivalBlock(people, np.arange(240) / 240, lottery_numbers(seed, range(240)))
    )
    assert [d.location for d in live] == [keys[plan.instance.sites.place[s]] if s >= 0 else "" for s in sites]


def test_a_retried_reference_uses_no_stock_even_after_a_restart(tmp_path):
    first = Live(ONE_SITE, "nearest", tmp_path / "log")
    assert all(first.decide("x", reference=f"booking {n % 9}").served for n in range(30))
    second = Live(ONE_SITE, "nearest", tmp_path / "log")
    assert [second.decide("X", reference=f"booking {n}").served for n in (0, 9, 10, 9)] == [True, True, False, True]
    # The first one notices what the second has written.
    assert not first.decide("X").served


def test_someone_who_withholds_their_group_is_treated_as_the_sheet_says(tmp_path):
    live = Live(ONE_SITE, "allowance", tmp_path / "log")
    answers = [{}, {"group": None}, {"group": "Declined"}, {"Group": "a"}, {"group": "C"}] * 2
    assert [live.decide("X", answer).served for answer in answers] == [True] * 6 + [False] * 4
    assert live.decide("X", {"group": "B"}).served


def test_paced_reads_the_traffics_clock(tmp_path):
    traffic = source("start,end,weight\n2021-03-01 09:00,2021-03-01 17:00,1\n2021-03-02 09:00,2021-03-02 17:00,3\n")
    live = Live(ONE_SITE.but(files=ONE_SITE.files | {"traffic": traffic}), "paced", log := tmp_path / "log")
    for when in datetime(2021, 3, 1, 13), datetime(2021, 3, 2, 3), datetime(2021, 3, 1, 10):
        live.decide("X", {"group": "A"}, at=when)
    assert re.findall(r'"clock": ([\d.]+)', log.read_text()) == ["0.125", "0.25", "0.25"]
    with pytest.raises(InputError, match="a datetime"):
        live.decide("X", {"group": "A"})


def test_mistakes_are_refused_and_leave_the_log_as_it_was(tmp_path):
    live = Live(ONE_SITE, "paced", log := tmp_path / "log")
    live.decide("X", at=0)
    live.decide("X", at=0.5)
    written = log.read_bytes()
    for attempt, message in [
        (lambda: live.decide("Y", at=0.5), "No location"),
        (lambda: live.decide("X", {"race": "A"}, at=0.5), "no attribute 'race'"),
        (lambda: live.decide("X", at=7), "from 0 to 1"),
        (lambda: Live(ONE_SITE, "samp", log), "isn't the log"),
        (lambda: Live(scenario(), "paced", log), "isn't the log"),
        (lambda: Live(ONE_SITE, "best", log), "no policy"),
    ]:
        with pytest.raises(InputError, match=message):
            attempt()
    assert log.read_bytes() == written
    for changed, message in (
        (written.replace(b'"clock": 0.0', b"oops"), "row 2.*damaged"),
        (b"my notes", "isn't the log"),
    ):
        log.write_bytes(changed)
        with pytest.raises(InputError, match=message):
            Live(ONE_SITE, "paced", log)
        assert log.read_bytes() == changed


def test_the_manuals_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs" / "sheets.md").read_text("utf-8"), re.S)[1], names := {})
    assert names["decision"].served
