import json
import re
import shutil
import subprocess
import sys
from collections import Counter
from datetime import datetime

import numpy as np
import pytest
from filelock import FileLock

from epora_core import Live, open_scenario, solve
from epora_core.live import lottery_numbers
from epora_core.paths import ROOT
from epora_core.policies import POLICIES
from epora_core.policies.base import ArrivalBlock
from tests.cases import refusal
from tests.intake.building import scenario, source
from tests.sheets.following import RELEASED, SCENARIOS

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
    assert refusal(lambda: live.decide("X", {"group": "A"})).code == "bad_arrival_time"


def test_mistakes_are_refused_and_leave_the_log_as_it_was(tmp_path):
    live = Live(ONE_SITE, "paced", log := tmp_path / "log")
    live.decide("X", at=0)
    live.decide("X", at=0.5)
    written = log.read_bytes()
    for attempt, code in [
        (lambda: live.decide("Y", at=0.5), "unknown_location"),
        (lambda: live.decide("X", {"race": "A"}, at=0.5), "unknown_attribute"),
        (lambda: live.decide("X", at=7), "bad_arrival_time"),
        (lambda: Live(ONE_SITE, "samp", log), "other_log"),
        (lambda: Live(scenario(), "paced", log), "other_log"),
        (lambda: Live(ONE_SITE, "best", log), "unknown_policy"),
    ]:
        assert refusal(attempt).code == code
    assert log.read_bytes() == written
    for changed, code in (
        (written.replace(b'"clock": 0.0', b"oops"), "damaged_log"),
        (re.sub(rb'"site": (0|-1)', lambda site: b'"site": %d' % (-1 - int(site[1])), written), "changed_log"),
        (b"my notes", "other_log"),
    ):
        log.write_bytes(changed)
        assert refusal(lambda: Live(ONE_SITE, "paced", log)).code == code
        assert log.read_bytes() == changed


@pytest.mark.parametrize("blank", ["", "  ", float("nan")])
def test_a_blank_reference_counts_as_none(tmp_path, blank):
    live = Live(ONE_SITE, "nearest", tmp_path / "log")
    assert sum(live.decide("X", reference=blank).served for _ in range(30)) == 10


def test_a_reference_is_refused_for_someone_else_even_after_a_restart(tmp_path):
    first = Live(scenario(), "nearest", log := tmp_path / "log").decide("27053", {"group": "A"}, reference="7")
    live, written = Live(scenario(), "nearest", log), log.read_bytes()
    assert live.decide("Hennepin County, MN", {"Group": "a"}, reference="7") == first
    for other in ("27053", {"group": "B"}), ("27123", {"group": "A"}):
        assert refusal(lambda other=other: live.decide(*other, reference="7")).code == "reference_reused"
    assert log.read_bytes() == written


@pytest.mark.slow
def test_a_second_process_is_refused_until_the_first_has_gone(tmp_path):
    writer = (
        "import sys; from epora_core import Live; from tests.sheets.test_live import ONE_SITE\n"
        "live = Live(ONE_SITE, 'nearest', sys.argv[1]); live.decide('X'); print('writing', flush=True); input()"
    )
    early = Live(ONE_SITE, "nearest", log := tmp_path / "log")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", writer, log], cwd=ROOT, **pipes) as other:
        assert other.stdout.readline().strip() == b"writing"
        assert refusal(lambda: early.decide("X")).code == "log_in_use"
        assert refusal(lambda: Live(ONE_SITE, "nearest", log)).code == "log_in_use"
        other.kill()
    with early:
        assert sum(early.decide("X").served for _ in range(12)) == 9
    with FileLock(f"{log}.lock", timeout=0):
        assert len(log.read_text().splitlines()) == 14


def test_what_settles_eligibility_must_be_given(tmp_path):
    live = Live(SCENARIOS["age limits"](), "greedy", tmp_path / "log")
    for labels in {"race": "Black"}, {"age": "Child"}:
        assert refusal(lambda labels=labels: live.decide("Ash", labels)).code == "eligibility_unknown"
    assert {live.decide("Ash", {"age": "Teen"}).resource for _ in range(200)} == {"Pfizer", ""}


@pytest.mark.parametrize("policy", ["allowance", "paced"])
def test_a_log_of_release_1_1_keeps_its_decisions_and_carries_on(tmp_path, policy):
    given, log = open_scenario(RELEASED / "scenario.epora"), tmp_path / "log"
    written = shutil.copy(RELEASED / f"{policy}.log", log).read_bytes()
    old = [json.loads(line) for line in written.splitlines()[1:]]
    live, sites = Live(given, policy, log), solve(given).instance.sites
    for entry in old:
        again = live.decide(entry["location"], entry["attributes"], at=0.4, reference=entry["reference"])
        assert again.site == (sites.names[entry["site"]] if entry["site"] >= 0 else "")

    def carry_on(live, people):
        return [live.decide(old[at % 84]["location"], old[at % 84]["attributes"], at=0.34 + at / 260) for at in people]

    first = carry_on(live, range(60))
    shutil.copy(log, copy := tmp_path / "copy")
    assert carry_on(live, range(60, 170)) == carry_on(Live(given, policy, copy), range(60, 170))
    used = Counter(json.loads(line).get("site") for line in log.read_bytes().splitlines())
    assert log.read_bytes().startswith(written) and any(decision.served for decision in first)
    assert all(used[site] <= stock for site, stock in enumerate(sites.capacity))
    assert sum(used[site] for site in range(len(sites))) > 0.9 * sites.capacity.sum()
    # PACED hasn't changed, so it carries on just as it would have.
    assert (b"replanned" in log.read_bytes()) == (policy == "allowance")


def test_the_manuals_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs" / "sheets.md").read_text("utf-8"), re.S)[1], names := {})
    assert names["decision"].served
