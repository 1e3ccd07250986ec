"""Each sentence of the overview is a claim about the numbers beside it."""

import re

import pytest

from epora_core import Source, run, ship, solve, table
from epora_core.phrases import people, persons
from epora_core.policies import POLICIES
from epora_core.reporting.findings.first_screen import TODAY
from epora_core.reporting.findings.lawfulness import LAWFULNESS
from epora_core.reporting.findings.overview import overview
from epora_core.reporting.plan.details import in_full
from epora_core.reporting.plan.sentences import arithmetic, findings, reading_notes, s_star_in_words, what_changed
from epora_core.reporting.tables import describe
from tests.intake.building import scenario


def one_place(capacity, targets="A,0.5\nB,0.5", policies=("samp",), **demand):
    rows = "".join(f"x,{group},{count}\n" for group, count in demand.items())
    files = f"location,capacity\nx,{capacity}\n", f"location,group,demand\n{rows}", f"group,target\n{targets}\n"
    return scenario(*files, reach="all", policies=policies, runs=40)


def words(blocks):
    return " ".join(" ".join([block.text, *block.items]) for block in blocks)


def table_of(result):
    header, *rows = next(block for block in overview(result) if block.kind == "table").rows
    return {row[0]: dict(zip(header[1:], row[1:], strict=True)) for row in rows}


def number(text):
    return int(re.sub(r"[,+]| .*", "", text).replace("−", "-"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (persons(1.02), "1 person"),
        (persons(7.97, "fewer"), "8 fewer people"),
        (persons(1234.5), "1,234 people"),
        (persons(0.02), "0.02 people"),
        (people(7.97), "8"),
    ],
)
def test_counts_read_as_english(text, expected):
    assert text == expected


def test_the_overview_says_what_to_do_and_what_it_costs_in_the_tables_own_numbers():
    # First come, first served splits 4,000 as 3 to 1, and the lottery splits nearly all of it evenly.
    result = run(one_place(4000, A=6000, B=2000))
    text, rows = words(overview(result)), table_of(result)
    assert [number(rows[group][TODAY]) for group in "AB"] == pytest.approx([3000, 1000], abs=15)
    assert [number(rows[group]["Recommended"]) for group in "AB"] == pytest.approx([1987, 1987], abs=1)
    for row in rows.values():
        assert number(row["Recommended"]) - number(row[TODAY]) == number(row["Change"])
    assert "Recommended: lottery (SAMP)" in text
    assert "supply for 4,000 people at 1 site, against 8,000 people expected: enough for 50.0%" in text
    assert re.search(r"the B group is under-served, with 2[45]\.\d% of the people served against a target share", text)
    assert f"{-number(rows['A']['Change']):,} fewer people in the A group" in text
    assert "25 fewer people would be served: supply for 25 would go unused, against 0" in text
    assert LAWFULNESS in text
    assert not re.search(r"what-if|seed|\bruns\b|ASR|RSR", text)


@pytest.mark.parametrize("capacity", [1000, 19 * 8000])
def test_no_change_is_needed_with_equal_turnout_however_scarce_the_supply(capacity):
    result = run(one_place(capacity, policies=None, A=4000, B=4000))
    text = words(overview(result))
    assert "No change is needed" in text
    assert "no group is under-served" in text
    assert not re.search("Recommended|cost|lawful|fewer people", text)
    assert list(table_of(result)["A"]) == ["Target share", TODAY]
    assert table_of(result)["Turned away"][TODAY] == ("7,000" if capacity == 1000 else "0")


def test_coverage_and_fairness_are_told_apart():
    scarce = solve(one_place(976, A=4000, B=4000))
    assert re.search(r"0\.122.* serves 12\.2% .* at least 100\.0% of its target share", s_star_in_words(scarce))
    before = one_place(4000, A=6000, B=2000)
    change = what_changed(solve(before), solve(before.changed(turnout={"B": 2})))
    assert re.search(r"falls from 0\.500 to 0\.400.* falls from 50\.0% to 40\.0%.* fairness.* stays at 100\.0%", change)


def test_people_of_unknown_group_come_first_and_make_nobody_under_served():
    result = run(one_place(4000, A=3000, B=3000, Unknown=2000, policies=["nearest"]))
    assert overview(result)[0].text.startswith("25.0% of people have no recorded group")
    assert findings(result)[0].startswith(overview(result)[0].text)
    assert result.verdict.under_served == ()
    assert run(one_place(4000, A=4000, B=2000, Unknown=2000)).verdict.under_served == ("B",)


def test_people_with_no_target_never_make_every_group_under_served_and_their_loss_is_counted():
    result = run(one_place(4000, A=3000, B=3000, Other=2000))
    assert result.verdict.under_served == ()
    assert overview(result)[0].text.startswith("25.0% of people have no recorded group among those with a target.")
    assert result.verdict.recommended == "nearest"
    uneven = words(overview(run(one_place(4000, A=4000, B=2000, Other=2000))))
    assert re.search(r"(99\d|1,00\d) fewer people with no target \(100.0% fewer\)", uneven)
    assert run(one_place(4000, "A,0.3\nB,0.3", A=1000, B=1000, Other=6000)).verdict.under_served != ()


@pytest.mark.slow
def test_texas_starts_with_the_fifth_of_people_in_no_targeted_group(shared_data):
    book = shared_data / "published" / "tx_dshs_vaccine_by_county_2022-03-17.xlsx"
    supply = Source.from_path(book, sheet="By County", columns={"capacity": "Total Doses Allocated"})
    dose = {"demand": "People Vaccinated with at least One Dose"}
    demand = Source.from_path(book, sheet="By County, Race", columns=dose)
    targets = Source.from_path(book.with_name("tx_targets.csv"))
    result = run(scenario(supply, demand, targets, policies=["nearest"], runs=5))
    assert findings(result)[0].startswith("21.5% of people have no recorded group")
    assert result.verdict.under_served == ("Black", "White")
    assert "wouldn't close that gap" in findings(result)[0]
    assert re.search(r"Move supply for 53\d,\d+ people.*Bring in", words(overview(result)))


def test_with_a_stock_the_overview_sets_the_list_beside_pro_rata():
    # Pro rata sends 300 and 100. The list sends 200 each, and nobody can cross.
    files = None, "location,group,demand\nx,A,6000\ny,B,2000\n", "group,target\nA,.5\nB,.5"
    result = ship(scenario(*files, reach="same", shipping={"stock": 400}, runs=5))
    text, rows = words(overview(result)), table_of(result)
    served = [number(rows[group][side]) for group in "AB" for side in ("Pro rata", "The list")]
    assert served == pytest.approx([300, 200, 100, 200], abs=2)
    assert "Ship 400" in text
    assert re.search(
        "gets 50% of its target share; it would get (99|100)% with fair shipments", overview(result)[0].text
    )
    assert "Under pro rata, the B group is under-served" in text
    assert f"{300 - served[1]} fewer people in the A group" in text
    assert not re.search("[Tt]oday|lawful", text)


def test_a_rule_that_asks_only_where_people_live_needs_no_note_on_lawfulness():
    files = "location,capacity\nx,400\n", "location,group,demand\nx,A,600\ny,B,200\n", "group,target\nA,.5\nB,.5"
    result = run(scenario(*files, reach="all", policies=["samp"]))
    assert result.verdict.recommended == "samp"
    assert LAWFULNESS not in words(overview(result))


def test_a_what_if_says_so_first():
    first = overview(solve(one_place(100, A=90, B=90).changed(supply_factor=0.8)))[0]
    assert (first.kind, first.text) == ("alert", "This is a what-if, not the data as given. All supply was cut by 20%.")


def test_s_star_is_not_called_a_ceiling_above_figures_that_pass_it():
    result = run(one_place(4000, A=4000, B=4000).changed(forecast_error={"A": -0.45, "B": -0.45}, policies=["nearest"]))
    text = words(in_full(result))
    assert "no policy can" not in text
    assert "for which s* is 0.909" in text
    assert "against 4,400 people expected" in text


def test_a_ratio_above_one_is_explained():
    results = [run(one_place(1000, A=5, B=5).changed(policies=["nearest"], runs=2, seed=seed)) for seed in range(8)]
    above = [result.outcomes["nearest"].competitive_ratio > 1 + 1e-9 for result in results]
    assert any(above) and not all(above)
    assert ["(NEAREST) is above 1" in " ".join(reading_notes(result)) for result in results] == above


def test_the_terminal_shows_intervals():
    tables = [block for block in in_full(run(one_place(40, A=60, B=20))) if block.kind == "table"]
    nearest, samp = tables[-1].rows[1:]
    assert re.fullmatch(r"0\.2\d\d \(0\.2\d\d to 0\.\d\d\d\)", nearest[1])
    assert re.fullmatch(r"0\.4\d\d", samp[1])


def test_the_arithmetic_uses_the_users_numbers():
    assert arithmetic(solve(one_place(60, A=40, B=110)), "A")[:3] == [
        "People for full coverage = 150.00 arrivals in all × a target share of 0.5 = 75.00.",
        "Turnout against target (κ) = 40.00 arrivals in the A group ÷ 75.00 = 0.533.",
        "Planned coverage = 30.00 planned ÷ 75.00 = 0.400.",
    ]


def test_more_for_a_group_above_its_share_is_no_reason_to_change():
    # All of A are served anyway. A rule could only take from people of unknown group and give to B, which is ahead.
    supply, demand = "location,capacity\nx,1000\ny,4000\n", "location,group,demand\nx,A,900\ny,B,4000\ny,Unknown,2000\n"
    result = run(scenario(supply, demand, "group,target\nA,.5\nB,.5", reach="same"))
    assert result.outcomes["allowance"].group_means[1] > 1.3 * result.outcomes["nearest"].group_means[1]
    assert (result.verdict.recommended, result.verdict.decision) == ("nearest", "keep")


def test_a_fall_in_fairness_that_costs_nobody_is_explained():
    before, more, fewer = (one_place(supply, A=20, B=200) for supply in (100, 200, 100))
    assert "falls from 40.0% to 20.0%. That group is covered no less" in what_changed(solve(before), solve(more))
    assert "no less" not in what_changed(solve(before), solve(fewer.changed(turnout={"A": 0.5})))


def test_no_policy_goes_by_the_papers_name_alone(example_result):
    blocks = in_full(example_result)
    text = " ".join([words(blocks), *(cell for block in blocks for row in block.rows for cell in row)])
    text += " ".join(describe(name).title for name in table(example_result, "groups"))
    assert not re.search(rf"(?<!\()\b({'|'.join(POLICIES).upper()})\b", text)
