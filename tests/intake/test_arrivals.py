import pytest

from tests.intake.building import (
    demands,
    problem,
    read,
    warned,
)


def log(*times):
    return "time,location,group\n" + "".join(f"{time},27053,A\n" for time in times)


def test_arrivals_are_sorted_stably_and_new_types_added():
    dataset = read(arrivals="time,county,group\n0.5,Hennepin,b\n0.25,Anoka,A\n0.5,Ramsey,A\n1,Total,A\n")
    keys = list(demands(dataset))
    assert [keys[at] for at in dataset.log.type] == [("27003", "A"), ("27053", "B"), ("27123", "A")]
    assert (dataset.log.time.tolist(), dataset.log.row.tolist()) == ([0.25, 0.5, 0.5], [3, 2, 4])
    assert demands(dataset)["27003", "A"] == 0
    assert warned(dataset, "forecast of 0")


@pytest.mark.parametrize(
    "times",
    [
        ("10", "20", "50"),
        ("2021-05-07T09:00:00Z", "2021-05-07T05:00:00-05:00", "2021-05-07 13:00"),
        ("5/7/2021 11:00 AM", "5/7/2021 12:00 PM", "5/7/2021 3:00 pm"),
        ("30/04/2021", "01/05/2021", "04/05/2021"),
        ("30 Apr 2021", "1-May-21", "May 4 2021"),
        ("9:00", "9:15", "10:00"),
    ],
)
def test_times_are_scaled_to_the_period(times):
    found = read(arrivals=log(*times)).log
    assert found.time == pytest.approx([0, 0.25, 1])
    assert found.time[-1] < 1
    assert found.time_text == times


def test_bad_logs():
    assert problem(arrivals=log("0.1", "0.2", "soon")).row == 4
    assert problem(arrivals="time,location\n0.1,27053\n").code == "no_group_column"
