import io
import json
import random
import zipfile
from pathlib import Path

import pytest

from epora_core import InputError, export, open_scenario, run
from epora_core.intake import read_dataset
from epora_core.storage.archive import pack, unpack
from tests.cases import refusal
from tests.intake.building import demands, scenario, source

VERSION_1, VERSION_2, VERSION_3 = (Path(__file__).parent / f"version_{number}" for number in (1, 2, 3))


def repacked(change):
    with zipfile.ZipFile(VERSION_1 / "scenario.epora") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(members["scenario.json"])
    change(members, manifest)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, json.dumps(manifest) if name == "scenario.json" else data)
    return buffer.getvalue()


def leaves(value, path=()):
    if not isinstance(value, dict | list):
        return {path: value}
    parts = value.items() if isinstance(value, dict) else enumerate(value)
    return {key: leaf for name, part in parts for key, leaf in leaves(part, (*path, name)).items()}


def assert_gives_the_numbers_it_gave(folder, corrected=()):
    now = leaves(run(open_scenario(folder / "scenario.epora")).to_dict())
    then = leaves(json.loads((folder / "result.json").read_text()))
    # Later releases may add keys, reword sentences and find better remedies.
    free = {"version", "explanation", "warnings", "remedies", "no_remedy", "summary", "reason"}
    kept = {path: value for path, value in then.items() if not free & set(path) and path not in corrected}
    assert {path: now[path] for path in kept} == pytest.approx(kept)


def test_a_version_1_file_opens_whole_and_gives_the_numbers_it_gave():
    scenario = open_scenario(VERSION_1 / "scenario.epora")
    assert scenario.files["supply"].columns == {"capacity": "Boxes on hand"}
    assert scenario.files["boundaries"].name == "wards.geojson"
    assert_gives_the_numbers_it_gave(VERSION_1)


def test_a_version_2_file_opens_whole_and_gives_the_numbers_it_gave():
    scenario = open_scenario(VERSION_2 / "scenario.epora")
    assert scenario.files.keys() == {"supply", "demand", "targets", "served", "places", "traffic"}
    assert scenario.files["demand"].exclusions == {"year": "2025"}
    assert (scenario.shipping.pins, scenario.last_round.served) == ({"Quay": 30}, 115)
    # The bound now allows split packs, and later rounds are shipped afresh. The list itself is the same.
    corrected = [("shipping", "bound"), ("shipping", "gap"), ("record", "catch_up", "more_rounds")]
    assert_gives_the_numbers_it_gave(VERSION_2, corrected)


def test_a_version_3_file_opens_whole_and_gives_the_numbers_it_gave():
    stored = open_scenario(VERSION_3 / "scenario.epora")
    assert stored.files.keys() == {"supply", "demand", "served", "places", "eligibility", "own_list"}
    assert (stored.settings.weights, stored.reading.band_names) == ({"Higher": 1.5}, {"index": "Lower,Higher"})
    assert (stored.simulation.travel, stored.reading.centres) == (0.5, "population")
    assert stored.files["served"].counted and stored.notice
    assert_gives_the_numbers_it_gave(VERSION_3)


@pytest.mark.slow
def test_an_exported_scenario_gives_identical_results(example_result, tmp_path):
    export(example_result, tmp_path)
    reopened = open_scenario(tmp_path / "scenario.epora")
    assert reopened == example_result.scenario
    assert run(reopened).to_dict() == json.loads((tmp_path / "result.json").read_text())
    assert {Path(name).suffix for name in zipfile.ZipFile(tmp_path / "scenario.epora").namelist()} == {".csv", ".json"}


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda _, manifest: manifest.update(format_version=99), "newer_format"),
        (lambda _, manifest: manifest["settings"].update(scarcity=-1), "damaged_scenario"),
        (lambda _, manifest: manifest["files"].update({"../x": manifest["files"]["supply"]}), "damaged_scenario"),
        (lambda members, _: members.update({"inputs/targets.csv": b"group,target\n"}), "damaged_scenario"),
        (lambda members, _: members.pop("inputs/demand.csv"), "damaged_scenario"),
        (lambda members, _: members.pop("scenario.json"), "not_a_scenario"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(change, code):
    problem = refusal(lambda: unpack(repacked(change), "mine.epora"))
    assert (problem.file, problem.code) == ("mine.epora", code)


def test_damage_never_gives_a_different_scenario():
    scenario = open_scenario(VERSION_1 / "scenario.epora")
    whole, rng, refused = pack(scenario), random.Random(0), 0
    for _ in range(600):
        data, at = bytearray(whole), rng.randrange(len(whole))
        data[at] ^= rng.randrange(1, 256)
        try:
            assert unpack(bytes(data[: rng.choice([at, None, None])]), "x") == scenario
        except InputError:
            refused += 1
    assert refused > 400


@pytest.mark.parametrize(("folder", "digest"), [(VERSION_1, "414e754b6f1d59b3"), (VERSION_2, "83d04894146143ad")])
def test_earlier_formats_keep_their_centres_and_the_digest_that_their_logs_carry(folder, digest):
    scenario = unpack(pack(open_scenario(folder / "scenario.epora")), "saved again")
    assert scenario.reading.centres == "geometric" and scenario.released_fingerprint().startswith(digest)
    assert not scenario.changed(weights={"A": 2}).released_fingerprint().startswith(digest)


def test_a_list_of_people_is_stored_only_as_its_counts():
    people = source("name,county,group\nAda Quill,27053,A\nBo Marsh,27053,A\nCy Thorn,27123,B\n", count_rows=True)
    packed = pack(scenario(demand=people))
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        assert not [name for name in archive.namelist() if b"Quill" in archive.read(name)]
    assert demands(read_dataset(unpack(packed, "stored"))) == {("27053", "A"): 2, ("27123", "B"): 1}
