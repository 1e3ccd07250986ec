"""A chart as a PNG. Its renderer ends the whole process when it can't reserve address space."""

import subprocess
import sys
from functools import cache
from typing import Any

NOT_DRAWN = (
    "The chart that belongs here couldn't be drawn, because this computer caps virtual memory (ulimit -v) below "
    "what the renderer reserves. Lift the cap and export again. The workbook has its numbers."
)
_TRIAL = "import vl_convert; vl_convert.vegalite_to_png({'mark': 'point'}, allowed_base_urls=[])"


def png_of(spec: dict[str, Any], scale: float = 2.5) -> bytes:
    """Empty where the renderer can't run."""
    import vl_convert

    return vl_convert.vegalite_to_png(spec, scale=scale, allowed_base_urls=[]) if _renderer_runs() else b""


@cache
def _renderer_runs() -> bool:
    if sys.platform == "win32":
        return True
    import resource

    cap, _ = resource.getrlimit(resource.RLIMIT_AS)
    if cap == resource.RLIM_INFINITY:
        return True
    # The trial gets less room than there is, since this process has already taken some.
    less = f"import resource; resource.setrlimit(resource.RLIMIT_AS, ({max(cap - 2**32, 2**28)},) * 2); "
    return subprocess.run([sys.executable, "-P", "-c", less + _TRIAL], capture_output=True).returncode == 0
