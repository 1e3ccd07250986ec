"""Faults of the computer, each of which gets a fallback or a clear message."""

import errno
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from epora_core import export, pipeline, solve
from epora_core.cli import main
from epora_core.cli.launcher import launch
from epora_core.paths import ROOT
from epora_core.reporting.exporting import export_files
from tests.cases import refusal
from tests.intake.building import scenario
from tests.reporting.test_exports import pdf_pages

SMALL = scenario(reach="all")
FLOW = """
import numpy as np
from epora_core.planning.flows.maxflow import FlowGraph
graph = FlowGraph(np.array([0, 1]), np.array([1, 2]), 3)
print(graph.drain(np.array([5.0, 3.0]), np.array([3.0, 0, 0]), 1e-9)[0].sum())
"""


def python(code, **options):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.slow
def test_a_damaged_compiler_cache_is_mended(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    python(FLOW, env=environment)
    indexes = list(tmp_path.rglob("*.nbi"))
    for path in indexes:
        path.write_bytes(path.read_bytes()[:40])
    assert python(FLOW, env=environment) == "6.0"
    assert max(path.stat().st_size for path in indexes) > 100


@pytest.mark.slow
def test_with_nowhere_to_keep_compiled_code_it_still_runs():
    # Root may write anywhere, so the refusal is put where Numba asks.
    refuse = "import os\ndef refuse(*_, **__): raise PermissionError\nos.makedirs = os.mkdir = refuse\n"
    assert python(refuse + FLOW) == "6.0"


@pytest.mark.slow
def test_a_read_only_install_on_windows_compiles_into_the_users_cache(tmp_path):
    # As on Windows, os.access says that the folder can be written, and only writing fails.
    windows = f"""
import sys
def refuse(event, arguments):
    is_write = event == "os.mkdir" or (event == "open" and arguments[2] & 3)
    if is_write and str(arguments[0]).startswith({str(ROOT)!r}):
        assert "tempfile" not in sys._getframe(1).f_code.co_filename, "Numba would retry for hours"
        raise PermissionError
sys.addaudithook(refuse)
"""
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    assert python(windows + FLOW, env=environment | {"XDG_CACHE_HOME": str(tmp_path)}) == "6.0"
    assert list((tmp_path / "epora").rglob("*.nbi"))


@pytest.mark.slow
def test_compiling_can_be_cancelled_and_taken_up_again(tmp_path):
    code = """
import numpy as np
from epora_core.progress import Cancelled, Progress
from epora_core.simulation.arrivals import _tick_ends

arguments, progress = (np.uint64(1), 2, np.ones(1)), Progress()
progress.cancel()
try:
    with progress.watching():
        _tick_ends(*arguments)
except Cancelled:
    print("cancelled", _tick_ends(*arguments)[-1])"""
    assert python(code, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}).split() == ["cancelled", "2048"]


def test_exports_need_no_temporary_folder(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "full"))
    written = {path.name: path.read_bytes() for path in export(solve(SMALL), tmp_path / "report")}
    assert written["report.pdf"].startswith(b"%PDF") and written["report.xlsx"].startswith(b"PK")


def test_a_full_disk_gets_a_message(monkeypatch, capsys):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(pipeline, "solve", full)
    monkeypatch.setattr(sys, "argv", ["epora", "solve", "--example", "minnesota"])
    with pytest.raises(SystemExit, match="1"):
        main()
    assert "temporary folder is full" in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_in_the_secrets_is_named(tmp_path, encoding):
    (tmp_path / "secrets.toml").write_text("[auth]\n", encoding)
    assert (
        refusal(lambda: launch("127.0.0.1", 1, tmp_path / "secrets.toml", False, False, None)).code
        == "secrets_byte_order_mark"
    )


@pytest.mark.slow
def test_a_letter_with_no_font_is_spelt_out_in_the_pdf():
    # No font has a glyph for a code that Unicode hasn't assigned.
    text = " ".join(pdf_pages(export_files(solve(SMALL.but(title="Ward \U00030fff\u0378 é\x07")))["report.pdf"]()))
    assert "[U+0378] é" in text
    assert "no font for some letters" in text
    assert "no font" not in " ".join(pdf_pages(export_files(solve(SMALL.but(title="Ward κ é")))["report.pdf"]()))


@pytest.mark.slow
def test_under_a_cap_on_virtual_memory_the_brief_is_made_without_charts(tmp_path):
    code = f"""
from epora_core import export, solve
from tests.intake.building import scenario
export(solve(scenario(reach="all")), {str(tmp_path)!r}, ["pdf"])"""
    python(
        code, cwd=Path(__file__).parents[1], preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (6 << 30,) * 2)
    )
    assert "caps virtual memory" in " ".join(pdf_pages((tmp_path / "report.pdf").read_bytes()))
