import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

import epora_core

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_is_heard():
    """A shell's background job ignores Ctrl-C, and the tests of it would wait for ever."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.fixture(scope="session")
def shared_data():
    """The real files, which sit beside the checkout and are not ours to redistribute."""
    if not SHARED_DATA.is_dir():
        reason = "the real data files are not in ../shared/data"
        if os.environ.get("EPORA_REQUIRE_DATA"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED_DATA


@pytest.fixture(scope="session")
def case_folder(request):
    """A case such as "numbers/mixed-scales". Its `cmd` file has the arguments. Large ones sit with the real files."""

    def find(name):
        own = Path(__file__).parent / "inputs" / name
        return own if own.is_dir() else request.getfixturevalue("shared_data").parent / "cases" / name

    return find


@pytest.fixture(scope="session")
def minnesota(shared_data):
    return epora_core.load(*(shared_data / "minnesota" / f"{role}.csv" for role in ("supply", "demand", "targets")))


@pytest.fixture(scope="session")
def example_result():
    return epora_core.run(epora_core.example("minnesota").changed(runs=20))


@pytest.fixture(autouse=True)
def private_library(tmp_path, monkeypatch):
    monkeypatch.setenv("EPORA_DATA_DIR", str(tmp_path / "library"))
