"""The commands in the pages about files and places, on the published files that they stand for."""

import re
import shlex

import pytest

from epora_core import solve
from epora_core.paths import ROOT
from tests.intake.following import parsed

FILES = {
    "boroughs.csv": "nyc_coverage_by_borough.csv",
    "doses.csv": "ca_cdph_doses_by_county_and_day.csv",
    "pfizer.csv": "us_cdc_pfizer_allocations_by_jurisdiction.csv",
    "svi.csv": "us_cdc_svi2022_county.csv",
    "indiana.xlsx": "in_county_vaccination_demographics_2021-05-02.xlsx",
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("page", "demands"),
    [("files", [1_626_783, 1_895_309, 1_895_309]), ("places", [331_097_593]), ("starting", [1_892_183])],
)
def test_the_commands_run(shared_data, page, demands):
    text = (ROOT / "docs" / f"{page}.md").read_text("utf-8")
    lines = "".join(re.findall(r"```sh\n(.*?)```", text, re.S)).replace("\\\n", "").splitlines()
    paths = {name: shared_data / "published" / file for name, file in FILES.items()}
    results = [solve(parsed(*(paths.get(word, word) for word in shlex.split(line)[2:]))) for line in lines]
    assert [result.instance.demand_total for result in results] == pytest.approx(demands, abs=0.6)
    assert all(result.s_star > 0 for result in results)
