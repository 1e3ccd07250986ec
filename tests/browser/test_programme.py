import io

import pandas as pd
from playwright.sync_api import expect

from tests.browser.driving import server
from tests.programme.building import DEMAND, TARGETS, filled_in


def send(analyst, *files):
    analyst.page.locator(".st-key-card_reports input[type=file]").set_input_files(files)
    return analyst.sees("What these reports would change").settle()


def accept(analyst):
    analyst.page.get_by_role("button", name="Accept").click()
    return analyst.settle().sees("Recorded.")


def issue(analyst, day):
    return analyst.click("Issue the round").sees(f"Issued the round of {day}").settle()


def test_three_rounds_with_a_late_site_and_a_correction_to_the_first(visitors, tmp_path):
    def file(name, data):
        (path := tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
        return path

    with server(tmp_path) as url:
        analyst = visitors(url).visit("programme")
        for role, text in (
            ("demand", DEMAND.replace("Alder", "Cook MN").replace("Birch", "Rock MN")),
            ("targets", TARGETS),
        ):
            analyst.upload(role, file(f"{role}.csv", text))
        analyst.click("Start the programme").sees("Next: issue the first round")
        days = [str(day.date()) for day in pd.date_range(pd.Timestamp.today(), periods=3, freq="7D")]
        analyst.fill("New stock", 200)
        listed = issue(analyst, days[0]).download("Shipping list")
        assert pd.read_csv(io.BytesIO(listed))["units"].tolist() == [100, 100]

        workbook = analyst.download("Workbook for the counts")
        cook, rock = (filled_in(workbook, name, served=n).data for name, n in (("27031", 90), ("27133", 40)))
        accept(send(analyst, file("cook.xlsx", cook)).sees("Still to report: Rock County"))
        expect(analyst.page.locator(".st-key-attention")).to_contain_text(f"{days[0]}: Rock County")
        issue(analyst, days[1])

        # Rock County's workbook comes a week late, with the second week's counts.
        second = file("week 2.csv", "location,group,served\nCook,Red,50\nCook,Blue,10\nRock,Red,30\n")
        accept(send(analyst, file("rock.xlsx", rock), second).sees("for 2 rounds"))
        analyst.misses("haven't reported:")
        issue(analyst, days[2])

        analyst.choose("Round", days[0]).page.get_by_text("Type a site's figures").click()
        analyst.sees("Leave a box empty").fill("Served: Red", 9).sees("49 served (was 130)")
        accept(analyst).sees("Of the 600 units received, 139 were handed out, 461 are on hand")
        assert [analyst.row(day)[3].strip() for day in days] == ["49", "90", "n/a"]

        # Another browser has no cookie, and finds the programme and the first list as they were.
        other = visitors(url).visit("programme").sees("139 were handed out")
        assert other.choose("Files as issued for", days[0]).download("Shipping list") == listed
        other.click("Undo entry 7").sees("220 were handed out")
        analyst.leave(), other.leave()
