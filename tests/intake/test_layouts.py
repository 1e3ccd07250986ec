"""One demand table, laid out in the ways that agencies publish."""

import pytest

from tests.intake.building import (
    answered,
    as_text,
    as_xlsx,
    aside,
    capacities,
    demands,
    problem,
    problems,
    read,
    source,
    warned,
)

RACES = "group,target\nBlack,0.3\nWhite,0.7\n"
EXPECTED = {("27053", "Black"): 10, ("27053", "White"): 20, ("27123", "Black"): 30, ("27123", "White"): 45}
WIDE = "Hennepin,10,20\nRamsey,30,45\n"
WITH_PERCENT = "Hennepin,10,33%,20,67%\nRamsey,30,40%,45,60%\n"
LONG = "County,Race,People\nHennepin,Black,10\nHennepin,White,20\nRamsey,Black,30\nRamsey,White,45\n"
SPANNED = [
    ["People vaccinated"],
    ["County", "Race", None, "Total"],
    [None, "Black", "White", None],
    ["Hennepin", 10, 20, 30],
    ["Ramsey", 30, 45, 75],
    ["Minnesota", 40, 65, 105],
]
LAYOUTS = {
    "a span over the groups": as_text(SPANNED),
    "merged spans": as_xlsx({"S": SPANNED}, ["A1:D1", "A2:A3", "B2:C2", "D2:D3"]),
    "a span above a full header": ",Race,\nCounty,Black,White\n" + WIDE,
    "a lone span": "County,People,\n,Black,White\n" + WIDE,
    "the place named in the upper row": "County,,\n,Black,White\n" + WIDE,
    "groups over measures": ",Black,,White,\nCounty,Count,Percent,Count,Percent\n" + WITH_PERCENT,
    "groups beside the place": "County,Black,,White,\n,N,%,N,%\n" + WITH_PERCENT,
    "measures over groups": "County,Number,,Percent,\n,Black,White,Black,White\n"
    "Hennepin,10,20,33,67\nRamsey,30,45,40,60\n",
    "a measure in each header": "County,Black_vaccinated,White_vaccinated\n" + WIDE,
    "a measure and its rate": "County,Doses: Black,Rate: Black,Doses: White,Rate: White\n" + WITH_PERCENT,
    "census labels": "GEO_ID,NAME,P1,P2\nGeography,Geographic Area Name,Black,White\n"
    '0500000US27053,"Hennepin County, Minnesota",10,20\n0500000US27123,"Ramsey County, Minnesota",30,45\n',
    "census estimates": "SUMLEV,STATE,COUNTY,STNAME,CTYNAME,Black,White\n40,27,0,Minnesota,Minnesota,40,65\n"
    "50,27,53,Minnesota,Hennepin County,10,20\n50,27,123,Minnesota,Ramsey County,30,45\n",
    "leading dots": 'Geographic Area,Black,White\nMinnesota,40,65\n".Hennepin County, Minnesota",10,20\n'
    '".Ramsey County, Minnesota",30,45\n',
    "a row of units": LONG.replace("People\n", "People\n,-,(persons)\n"),
    "an outline": "County,Race,People\nHennepin,Black,10\n,White,20\nRamsey,Black,30\n,White,45\n",
    "a pivot table": "County,Race,People\nHennepin,Black,10\n,White,20\nHennepin Total,,30\n"
    "Ramsey,Black,30\n,White,45\nRamsey Total,,75\nGrand Total,,105\n",
    "totals marked in the notes": "Notes,County,Race,People\n,Hennepin,Black,10\n,Hennepin,White,20\n"
    "Total,Hennepin,,30\n,Ramsey,Black,30\n,Ramsey,White,45\nTotal,,,105\n---\nQuery Parameters:\n",
    "a state's row with no county": "State,County,Black,White\nMN,,40,65\nMN,Hennepin¹,10,20\nMN,Ramsey (a),30,45\n",
    "regions with totals": "Region,County,Black,White\nMetro,Hennepin,10,20\nMetro,Ramsey,30,45\nMetro Total,,40,65\n",
    "a subtotal by another name": "County,Black,White\n" + WIDE + "Twin Cities total,40,65\n",
    "an indented table": "".join(f",{line}\n" for line in ["Title", *LONG.splitlines(), "Source: MDH"]),
    "footnotes": LONG + "1,Excludes people with no address on file\nData as of May 7, 2021\n",
    "a sentence below": LONG + "Counts under five are hidden to protect privacy\n",
    "remarks in headers": LONG.replace("County,Race,People", "County¹,Race (self-reported),People*"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_demand(layout):
    assert demands(read(demand=LAYOUTS[layout], targets=RACES)) == EXPECTED


@pytest.mark.parametrize(
    ("header", "answer"),
    [
        ("County,Black started,White started,Black completed,White completed", "* completed"),
        ("County,First dose,,Completed,\n,Black,White,Black,White", "Completed *"),
        (",2021,,2022,\nCounty,Black,White,Black,White", "2022 *"),
    ],
)
def test_several_measures_a_group_are_asked_about(header, answer):
    text = f"{header}\nHennepin,1,2,10,20\nRamsey,3,4,30,45\n"
    assert demands(answered(answer, demand=text, targets=RACES)) == EXPECTED
    assert problem(demand=source(text, columns={"demand": "x *"}), targets=RACES).code == "no_such_column"


def test_two_row_supply_headers():
    text = "County,Doses,\n,Allocated,Administered\nHennepin,5,4\n"
    assert capacities(read(source(text, columns={"capacity": "Allocated"}))) == {"27053": 5}


def test_a_table_with_no_header_is_refused():
    assert problem("Hennepin,100\nRamsey,50\n").code == "no_header"


def test_blank_places_that_are_no_outline_are_refused():
    found = problems(demand=LONG + ",Black,1\n,White,2\n", targets=RACES)
    assert [(each.row, each.message) for each in found] == [(row, "The location is blank.") for row in (6, 7)]


@pytest.mark.parametrize("cell", ["", "many"])
def test_a_long_name_in_the_last_row_is_not_a_footnote(cell):
    assert problem(f"County,Doses\nRamsey,1\nLake of the Woods County,{cell}\n").row == 3


def test_totals_in_a_column_that_is_summed_over():
    text = "County,Channel,Doses\nHennepin,Pharmacy,1\nHennepin,Hospital,2\nHennepin,All,3\nRamsey,All,4\n"
    dataset = read(text)
    assert (capacities(dataset), aside(dataset, "supply")) == ({"27053": 3, "27123": 4}, {"total": 3})
    assert warned(dataset, "differ in 'Channel'")
    text = "location,group,week,demand\n27053,A,1,1\n27053,A,2,2\n27053,A,Total,3\n"
    assert demands(read(demand=source(text, filters={"week": "*"}))) == {("27053", "A"): 3}


@pytest.mark.parametrize("dates", [("20210507", "20210514"), ("2020", "2021"), ("07MAY2021", "14MAY2021")])
def test_dates_are_known_by_their_cells(dates):
    text = f"location,vintage,capacity\n27053,{dates[0]},1\n27053,{dates[1]},2\n"
    assert capacities(answered(dates[1], text)) == {"27053": 2}


@pytest.mark.parametrize(
    ("rows", "sign"),
    [
        ("Black,1 White,3 Hispanic,1 Non-Hispanic,4", "both races and 'Non-Hispanic'"),
        ("Black,1 White,2 0,3", "'0' in 'group' is the sum"),
    ],
)
def test_people_counted_twice_are_reported(rows, sign):
    text = "location,group,demand\n" + "".join(f"27053,{row}\n" for row in rows.split())
    assert warned(read(demand=text, targets=RACES), sign)


def test_columns_that_exceed_their_total_are_reported():
    text = "County,Total,Black,White,Hispanic\nHennepin,105,20,80,15\n"
    assert warned(read(demand=text, targets=RACES), "add up to 115, but 'Total' to 105")


def test_a_county_called_white_is_not_a_race():
    text = "location,town,race,demand\n"
    text += "".join(f"{18181 + 2 * at},{town},White,1\n" for at, town in enumerate(["White", "Whitley"]))
    text += "18001,Adams,Black,1\n18003,Allen,Black,1\n"
    assert list(read("location,capacity\n18181,1\n", text, RACES).types.attributes) == ["race"]


def test_populations_beside_a_column_of_groups_are_not_groups():
    text = "County,Race,Doses,Population 12+,Population 65+\n"
    text += "".join(f"{line},9,9\n" for line in LONG.splitlines()[1:])
    assert demands(answered("Doses", demand=text, targets=RACES)) == EXPECTED


def test_census_columns_can_be_chosen_by_code():
    demand = source(LAYOUTS["census labels"], columns={"group:Black": "P1", "group:White": "P2"})
    assert demands(read(demand=demand, targets=RACES)) == EXPECTED


def test_percentages_under_a_span_are_not_counts():
    assert "not percentages" in problem(demand="County,Percent,\n,Black,White\n" + WIDE, targets=RACES).message


@pytest.mark.parametrize(
    "values",
    [("Race", "Age Group", "Quartile", "Other"), ("Completed", "Initiated"), ("Series complete", "One dose")],
)
def test_stages_and_breakdowns_are_asked_about(values):
    rows = "".join(f"Hennepin,{value},Black,{at}\n" for at, value in enumerate(values, 1))
    dataset = answered(values[0], demand=f"County,Demographic,Who,People\n{rows}", targets=RACES)
    assert demands(dataset) == {("27053", "Black"): 1}


def test_a_date_filter_fits_any_spelling_of_the_date():
    text = "County,Date,Doses\nHennepin,5/7/2021,1\nHennepin,5/14/2021,2\n"
    assert capacities(read(source(text, filters={"date": "2021-05-14"}))) == {"27053": 2}


def test_amounts_in_thousands_are_reported():
    assert warned(read("County,Doses (thousands)\nHennepin,5\n"), "not multiplied")
