import re
from pathlib import Path

import pandas as pd
import pytest

from tests.test_docs import PAGES, ROOT, run_commands, run_python

PUBLIC = {
    "texas.xlsx": "published/tx_dshs_vaccine_by_county_2022-03-17.xlsx",
    "doses.csv": "weeks/tx_doses_by_provider_and_week.csv",
    "svi.csv": "published/us_cdc_svi2022_county.csv",
}


@pytest.mark.slow
def test_the_walk_through_works_as_written(shared_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = PAGES[ROOT / "docs" / "walkthrough.md"]
    for name, file in PUBLIC.items():
        Path(name).write_bytes((shared_data / file).read_bytes())
    for name, text in re.findall(r"Save this as `(.*?)`:\s+```csv\n(.*?)```", page, re.S):
        Path(name).write_text(text)
    audited, _, _, replayed, issued, *_ = run_commands(page)
    assert "Hispanic" in audited and "of the 1,676,250 units" in replayed and "pro rata" in issued
    for number in 1, 2, 3:
        units = pd.read_csv(f"round-{number}/shipments.csv")["units"]
        assert units.sum() == 333_600 and not (units % 100).any()
    rounds = pd.read_csv("tables/rounds.csv").set_index("date")
    assert (len(rounds), rounds["served"].tolist()[-3:]) == (9, [92_000, 54_000, 0])
    late = set(pd.read_csv("tables/not_reported.csv").query("date == '2021-01-25'")["name"])
    assert "Travis County, TX" in late and "Bexar County, TX" not in late


@pytest.mark.slow
def test_the_python_example_of_a_programme_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run_python(PAGES[ROOT / "docs" / "programme.md"])
    assert "after=3000" in capsys.readouterr().out
