"""The readings that are offered for a file, and the checks against its own figures that rank them."""

import random
from itertools import product

import pytest

from epora_core.intake import preview, read_dataset
from tests.intake.building import as_text, as_xlsx, capacities, demands, problem, read, scenario, source, warned
from tests.intake.following import parsed, stopped, suggestions

COUNTIES = ("Anoka", "Dakota", "Hennepin", "Ramsey")
ALONE = {"supply": None, "targets": None, "supply_total": 10, "targets_from": "demand", "reach": "same"}


def offered(text, role="demand", **choices):
    files = {"demand": None, role: text} | ({"supply_total": None, "targets_from": "equal"} if role == "served" else {})
    return problem(**ALONE | files | choices).candidates


def test_each_reading_gives_what_it_says_in_one_answer(tmp_path):
    rows = [[c, day, race, 10 * day + 1, 3 * day] for c, day, race in product(COUNTIES, (1, 2), ("Black", "White"))]
    book = as_xlsx({name: [["County", "Week", "Race", "People waiting", "Visits"], *rows] for name in ("A", "B")})
    (tmp_path / "demand.xlsx").write_bytes(book)
    words = ["--demand", tmp_path / "demand.xlsx", "--supply-total", 10, "--targets-from", "demand"]
    found = problem(demand=book, **ALONE)
    assert (found.candidates[0].total, found.candidates[0].places) == (8 * 21, 4)
    assert len({each.total for each in found.candidates}) == len(found.candidates) > 2
    for candidate, flags in zip(found.candidates, suggestions(found), strict=False):
        for given in (scenario(demand=book, **ALONE).read_as(candidate), parsed(*words, *flags)):
            dataset = read_dataset(given)
            assert dataset.types.demand.sum() == candidate.total
            assert tuple(sorted(set(dataset.types.attributes["race"]))) == candidate.groups
        assert f"{candidate.total:,.0f} in 4 places; groups Black and White" in str(found)


def test_a_reading_that_fails_a_check_gives_way_and_shows_both_figures():
    text = "County,Started,Black started,White started,Done,Black done,White done\n"
    best, *rest = offered(text + "Anoka,100,10,20,50,20,30\nDakota,200,15,25,70,30,40\n")
    assert (best.total, best.groups, best.doubts) == (120, ("Black", "White"), ())
    (partial,) = (each for each in rest if each.doubts)
    assert partial.total == 70 and "70" in partial.doubts[0] and "300" in partial.doubts[0]
    assert 300 in [each.total for each in rest]


def test_the_newest_of_dated_sheets_comes_first_and_a_key_last():
    sheets = {"Key": [["County", "Race"], ["Its name", "As given"]]}
    sheets |= {f"{year}": [["County", "People"], ["Anoka", year], ["Dakota", 1]] for year in (2021, 2023, 2022)}
    assert offered(as_xlsx(sheets))[0].total == 2024


@pytest.mark.parametrize(
    ("rows", "total"),
    [
        ("Black,10 White,25 Male,20 Female,15", 35),
        ("12+,90 18+,80 65+,20 0-11,10", 100),
        ("Total,100 Veterans,9 Families,41 Singles,59 Chronic,30", 100),
        ("All_students,100 Black,30 White,70 Homeless,8", 100),
    ],
)
def test_groups_that_count_people_twice_are_asked_about(rows, total):
    text = "location,group,demand\n" + "".join(f"27053,{row}\n" for row in rows.split()).replace("_", " ")
    best, *_, every = offered(text)
    assert (best.total, best.doubts, len(best.groups) > 1) == (total, (), True)
    assert every.total > total and warned(read_dataset(scenario(demand=text, **ALONE).read_as(every)), every.doubts[0])


def test_groups_that_match_their_total_raise_nothing_and_fewer_are_told():
    text = "location,group,demand\n27053,Total,{}\n27053,A,400\n27053,B,600\n"
    assert not warned(read(demand=text.format(1000)), "add up")
    assert warned(read(demand=text.format(1300)), "add up to 1,000, but its 'Total' rows to 1,300")


def test_breakdowns_in_separate_columns_are_taken_one_at_a_time():
    rows = "All,18-64,70 All,65+,30 Black,All,45 White,All,55 All,All,100"
    best, second = offered("location,race,age,demand\n" + "".join(f"27053,{row}\n" for row in rows.split()))
    assert [(each.total, each.groups) for each in (best, second)] == [
        (100, ("Black", "White")),
        (100, ("18-64", "65+")),
    ]


def test_counties_and_zip_codes_in_one_file_are_not_added():
    rows = "county,Anoka,100 county,Dakota,50 zip,55303,60 zip,55304,40 zip,55122,49"
    assert offered("geography type,location,demand\n" + "\n".join(rows.split()))[0].total == 150


def test_hispanic_origin_is_left_out_only_where_the_races_alone_make_the_total():
    text = "County,Total,Black,White,Hispanic\nAnoka,{},20,80,15\n"
    assert read(demand=text.format(100), **ALONE).types.demand.sum() == 100
    assert read(demand=text.format(115), **ALONE).types.demand.sum() == 115


def test_a_count_by_year_is_asked_about_and_people_served_by_year_are_added():
    text = "year,county,{}\n2022,Anoka,50\n2023,Anoka,45\n"
    assert [each.total for each in offered(text.format("homeless count"), "served")] == [45, 95]
    assert read(served=text.format("people served")).record.served.sum() == 95


def test_only_day_first_makes_a_running_total_rise():
    text = "date,county,cumulative served\n05/01/2024,Anoka,30\n11/01/2024,Anoka,40\n02/02/2024,Anoka,55\n"
    dataset = read(served=text)
    assert dataset.record.served.sum() == 55 and warned(dataset, "read day first")
    told = read(served=source(text, day_first=False))
    assert told.record.served.sum() == 40 and warned(told, "falls from 55")


def test_dates_that_give_no_trend_are_pointed_out():
    assert warned(read(served="week,county,served\nWeek 1,Anoka,9\nWeek 2,Anoka,4\n"), "no trend")


def test_the_latest_is_each_sites_own():
    rows = "Anoka,North,2024-03-04,5 Anoka,North,2024-03-11,7 Anoka,South,2024-03-04,20"
    dataset = read(source("county,site,date,capacity\n" + "\n".join(rows.split()), filters={"date": "latest"}))
    assert dataset.sites.capacity.tolist() == [7, 20]


def test_a_ledger_is_netted_by_site_and_never_below_zero():
    rows = "Anoka,In,50 Anoka,Out,20 Anoka,Out,5 Dakota,In,10 Dakota,Out,12"
    dataset = read(source("county,kind,capacity\n" + "\n".join(rows.split()), subtracted={"kind": "Out"}))
    assert dataset.sites.capacity.tolist() == [25, 0] and warned(dataset, "below zero")


def test_two_rows_alike_are_added_unless_told_otherwise():
    text = "location,group,demand\n27053,A,4\n27053,A,4\n27053,B,1\n"
    assert demands(read(demand=text))["27053", "A"] == 8
    assert demands(read(demand=source(text, repeats="once")))["27053", "A"] == 4


def random_table(generator):
    """Headers and rows with some of the columns that agencies publish."""
    keys = {
        generator.choice(["County", "location", "Reporting county"]): COUNTIES,
        "Race": ("Black", "White", "Asian"),
        "Basis": ("Alone", "Alone or in combination"),
        "Housing": ("Owns", "Rents"),
        "Date": ("2024-03-04", "2024-03-11"),
    }
    keys = {name: values for at, (name, values) in enumerate(keys.items()) if not at or generator.random() < 0.5}
    figures = {
        "Population": lambda: generator.randrange(5000, 9000),
        "Pct reached": lambda: round(generator.random() * 100, 1),
        "Median income": lambda: generator.randrange(30_000, 120_000),
        "People served": lambda: generator.randrange(900),
        "Visits": lambda: generator.randrange(900),
        "PERS": lambda: generator.randrange(900),
    }
    chosen = generator.sample(sorted(figures), generator.randint(1, 3))
    return [*keys, *chosen], [[*key, *(figures[name]() for name in chosen)] for key in product(*keys.values())]


IDENTIFIERS = {
    "_id": str,
    "": str,
    "OBJECTID": lambda at: 7 * at + 3,
    "Application Number": lambda at: 1000 + 13 * at,
    "Seq": lambda at: 500 + at,
    "Ref": lambda at: f"AB-{at:04}",
    "Client ID": lambda at: 81_000 + 9 * at,
}


@pytest.mark.parametrize("seed", range(60))
def test_repeating_or_reordering_rows_or_adding_an_identifier_changes_no_column(seed):
    generator = random.Random(seed)
    names, rows = random_table(generator)
    role = generator.choice(["supply", "demand", "served"])

    def chosen(names, rows):
        shown = preview(role, scenario(**{role: as_text([names, *rows]), "targets": None}))
        asked = [each.question.options[:1] for each in shown.problems if each.code == "which_column" and each.question]
        return shown.columns, shown.attributes, shown.wide, asked

    expected = chosen(names, rows)
    assert expected[0] or expected[3]
    assert chosen(names, generator.sample(rows, len(rows))) == expected
    assert chosen(names, rows * generator.choice([2, 3, 42])) == expected
    assert chosen(names, rows + generator.choices(rows, k=5)) == expected
    for header, number in IDENTIFIERS.items():
        at = generator.randint(0, len(names))
        numbered = [[*row[:at], number(count), *row[at:]] for count, row in enumerate(rows, 1)]
        assert chosen([*names[:at], header, *names[at:]], numbered) == expected, header


def test_topics_that_each_count_everyone_are_not_added():
    rows = "Household,Families,300 Household,Singles,700 Shelter,Inside,{} Shelter,Outside,750"
    text = "county,topic,response,demand\n" + "".join(f"Anoka,{row}\n" for row in rows.split())
    assert offered(text.format(250))[0].total == 1000
    assert read(demand=text.format(50), **ALONE).types.demand.sum() == 1800


def test_columns_with_no_total_are_offered_added_up_unless_one_holds_the_rest():
    assert offered("County,Jan,Feb,Mar\nAnoka,5,9,2\nDakota,8,1,4\n", "served")[0].total == 29
    assert 29 not in [each.total for each in offered("County,Jan,Feb,Mar\nAnoka,9,5,2\nDakota,8,1,4\n", "served")]


@pytest.mark.parametrize(
    ("text", "total"),
    [
        ("area,date,numero,istat\nNorth,2021-01-04,900,13\nNorth,2021-01-11,2,13\nSouth,2021-01-11,70,4\n", 72),
        ("County,totStreetAdults,totCars,totPeople\nAnoka,5,2,19\nDakota,3,4,11\n", 30),
        ("County,Total Homeless,Youth,Youth Under 18,Youth 18-24\nAnoka,500,9,4,5\nDakota,300,7,1,6\n", 800),
    ],
)
def test_a_code_a_part_or_a_small_subgroup_never_comes_before_the_whole(text, total):
    assert offered(text)[0].total == total


def test_races_that_split_the_population_are_not_taken_for_those_served():
    text = "County,Population,Black,White,People vaccinated\nAnoka,1000,300,700,410\nDakota,500,100,400,90\n"
    assert offered(text, "served")[0].total == 500


def test_one_answer_also_settles_blank_places_and_unreported_figures(tmp_path):
    (tmp_path / "d.csv").write_text("County,Visits,People\nAnoka,9,4\n,7,2\nDakota,Not reported,3\nScott,5,1\n")
    words = ["--demand", tmp_path / "d.csv", "--supply-total", 10, "--targets-from", "demand"]
    flags, *_ = suggestions(stopped(parsed(*words)))
    assert read_dataset(parsed(*words, *flags)).types.demand.sum() == 14


@pytest.mark.parametrize(
    ("text", "total"),
    [
        ("County,Total adults,Total children,Total in shelter\nAnoka,50,9,59\nDakota,80,1,81\n", 140),
        ("Borough,Districts,Adult hotel,Children hotel,Cluster\nBronx,1,5,9,2\nBronx,2,8,1,4\n", 29),
        ("County,A stock,B stock,Doses stock\nAnoka,5,9,14\nDakota,8,1,9\n", 23),
        ("area,Kind,n\nX,Sex_Male,4\nX,Sex_Female,6\nX,Sex_known,10\nX,Race_Black,3\nX,Race_White,6\nX,US,10\n", 9),
        (
            "area code,Authority,people\nE1,,78\n" + "".join(f"D{n},Town {n},{n}\n" for n in range(1, 13)) + "E2,,30\n",
            78,
        ),
        ("location,a,b\nUS,1500,9\nMN,500,1\nWI,400,1\nIA,300,1\nND,100,1\nSD,120,1\nNE,80,1\nLTC,260,1\n", 1500),
    ],
)
def test_sums_and_subtotals_under_other_names_are_found_by_their_figures(text, total):
    assert offered(text)[0].total == total


def test_a_list_of_people_is_placed_by_its_counties_and_not_by_a_column_called_location():
    text = "Age,Race,Location,HomeCounty\n30,Black,Home,Anoka\n41,White,Home,Dakota\n52,White,Hospital,Hennepin\n"
    assert offered(text)[0].places == 3


def test_a_place_with_a_third_of_the_sum_is_doubted():
    def warnings(nation):
        rows = [["North", 5500], ["Nation", nation], ["South", 15500], *([f"Town {n}", 100 * n] for n in range(1, 21))]
        return read(demand=as_text([["location", "demand"], *rows]), **ALONE).warnings

    assert warned(warnings(21_000), "21,000") and not warned(warnings(15_000), "alone has")


def test_times_with_an_offset_keep_their_trend():
    text = "date,county,served\n2021/02/27 15:00:00+00,Anoka,9\n2021/02/28 15:00:00+00,Anoka,4\n"
    assert read(served=text).record.day.tolist() == [18685, 18686]


def test_sites_that_gave_their_state_as_their_county_are_placed_by_their_coordinates():
    rows = "A,Anoka,1,45.3,-93.2 B,Dakota,2,44.7,-93.0 C,Scott,4,44.6,-93.5 D,MN,8,45.3,-93.3 E,MN,16,44.7,-93.1"
    dataset = read("site,county,capacity,lat,lon\n" + "\n".join(rows.split()))
    assert capacities(dataset) == {"27003": 9, "27037": 18, "27139": 4}


def test_rows_with_many_facts_each_are_offered_as_a_list():
    rows = [[COUNTIES[n % 4], *("yn"[n >> at & 1] for at in range(7)), n % 5, n % 37] for n in range(128)]
    assert offered(as_text([["County", *"ABCDEFG", "Bedrooms", "Months"], *rows]))[0].total == 128


def test_usual_headers_need_no_notice_but_one_file_given_twice_does():
    people = "location,group,People\n27053,A,9\n27053,B,4\n"
    assert read("location,Doses\n27053,5\n", people).warnings == ()
    assert warned(read(people, people), "both the supply and the demand")


def test_a_running_total_ends_at_its_last_figure():
    text = "date,county,cumulative served\n2024-03-04,Anoka,30\n2024-03-11,Anoka,45\n2024-03-18,Anoka,\n"
    assert read(served=text).record.served.sum() == 45


def test_a_dose_number_is_no_amount_and_a_named_open_band_is_no_further_group():
    assert offered("County,Serie,Anzahl\nAnoka,1,500\nAnoka,2,300\nDakota,1,200\n")[0].total == 1000
    ages = "county,age,demand\nAnoka,12-17yrs,5\nAnoka,18-79yrs,60\nAnoka,80+,9\nAnoka,Adults_18plus,69\n"
    assert read(demand=ages, **ALONE).types.demand.sum() == 74
