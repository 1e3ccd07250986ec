"""Epora installed outside the checkout. Its dependencies come from this environment, so nothing is fetched."""

import json
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from pathlib import Path

import pytest

from tests.browser.driving import server

ROOT = Path(__file__).parents[2]


def call(*command, folder):
    return subprocess.run([*map(str, command)], cwd=folder, check=True, capture_output=True, text=True).stdout


@pytest.fixture
def epora(request, tmp_path):
    source = tmp_path / "source"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".venv", ".git", "__pycache__", ".*_cache", "secrets.toml")
    )
    if request.param == "wheel":
        call(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, folder=source)
        (package,) = tmp_path.glob("*.whl")
    else:
        for step in "init", "add .", "-c user.name=test -c user.email=test@example.org commit -m test":
            call("git", *step.split(), folder=source)
        package = f"git+{source.as_uri()}"
    venv.create(tmp_path / "env")
    paths = sysconfig.get_paths("venv", {"base": tmp_path / "env"})
    Path(paths["purelib"], "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    offline = "--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"
    call(Path(paths["scripts"], "python"), "-m", "pip", "install", *offline, package, folder=tmp_path)
    shutil.rmtree(source)
    where = call(Path(paths["scripts"], "python"), "-c", "import epora_core.paths as p; print(p.ROOT)", folder=tmp_path)
    assert where.startswith(paths["purelib"])
    return Path(paths["scripts"], "epora")


@pytest.mark.parametrize("epora", ["wheel"], indirect=True)
def test_a_wheel_gives_reports_and_maps(epora, visitors, tmp_path):
    result = json.loads(call(epora, "run", "--example", "minnesota", "--json", "--out", "report", folder=tmp_path))
    assert result["s_star"] == pytest.approx(0.5, abs=1e-4)
    assert (tmp_path / "report" / "report.pdf").read_bytes().startswith(b"%PDF")
    with server(tmp_path, command=[epora, "app", "--no-browser"]) as url:
        visitor = visitors(url).run_example()
        visitor.go("Map").drawn_map()
        visitor.leave()


@pytest.mark.parametrize("epora", ["git"], indirect=True)
def test_a_git_address_gives_the_dashboard_with_safe_settings(epora, visitors, tmp_path):
    with server(tmp_path, command=[epora, "app", "--no-browser"]) as url:
        visitor = visitors(url).visit()
        # The theme is set only in the bundled config.toml, so this shows that its safety settings were read too.
        colour = tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text())["theme"]["light"]["primaryColor"]
        button = visitor.page.get_by_test_id("stBaseButton-primary").first
        assert button.evaluate("b => getComputedStyle(b).backgroundColor") == f"rgb{tuple(bytes.fromhex(colour[1:]))}"
        visitor.click("Run the Minnesota example").on("overview").misses("skills").leave()
