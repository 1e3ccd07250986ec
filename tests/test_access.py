import os

import pytest

from epora_core import InputError
from epora_core.access import check_server, is_allowed
from epora_core.cli.launcher import launch
from tests.cases import refusal

AUTH = dict.fromkeys(["redirect_uri", "cookie_secret", "client_id", "client_secret", "server_metadata_url"], "x")
TEAM = {"auth": AUTH, "epora": {"allow": ["Ann@example.org", "@health.example"]}}


@pytest.mark.parametrize("address", ["0.0.0.0", "::", "", None, "epora.example"])
def test_a_public_address_needs_sign_in_or_an_explicit_choice(address):
    assert refusal(lambda: check_server(address, {}, allow_public=False)).code == "public_without_sign_in"
    assert check_server(address, {}, allow_public=True) is False
    assert check_server(address, TEAM, allow_public=False) is True


@pytest.mark.parametrize(
    "secrets", [{"auth": AUTH}, {"epora": TEAM["epora"]}, TEAM | {"epora": {"allow": "ann@example.org"}}, {"auth": 1}]
)
def test_half_a_sign_in_is_refused_even_on_loopback(secrets):
    assert refusal(lambda: check_server("127.0.0.1", secrets, allow_public=True)).code == "sign_in_incomplete"


@pytest.mark.parametrize(
    ("claims", "expected"),
    [
        ({"email": "ann@EXAMPLE.org"}, True),
        ({"email": "anyone@health.example"}, True),
        ({"email": "bo@example.org"}, False),
        ({"email": "x@sub.health.example"}, False),
        ({"email": "x@other.example@health.example"}, False),
        ({"email": "ann@example.org", "email_verified": False}, False),
        ({"email": "ann@example.org", "sub": ""}, False),
        ({}, False),
    ],
)
def test_the_allow_list(claims, expected):
    assert is_allowed({"sub": "1"} | claims, TEAM["epora"]["allow"]) is expected


def test_the_launcher_starts_nothing_that_it_should_refuse(monkeypatch, tmp_path):
    started = []
    monkeypatch.setattr(os, "execv", lambda _, command: started.append(command))
    (tmp_path / "broken.toml").write_text("[auth")
    (tmp_path / "empty.toml").touch()
    for address, name in ("0.0.0.0", "empty.toml"), ("127.0.0.1", "broken.toml"), ("127.0.0.1", "absent.toml"):
        with pytest.raises(InputError):
            launch(address, 8501, tmp_path / name, False, False, None)
    launch("127.0.0.1", 8501, tmp_path / "empty.toml", False, False, None)
    (command,) = started
    assert "--server.address=127.0.0.1" in command
