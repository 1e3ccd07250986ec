"""Faults of the computer that the user can put right."""

import errno

from epora_core.problems import Problem


def out_of_room(error: BaseException) -> Problem | None:
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        remedy = "Close other programs, lift any cap, or use fewer places."
        return Problem("This computer ran out of memory.", remedy, code="out_of_memory")
    is_full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
    if is_full or "No usable temporary directory" in str(error):
        message = "The disk or the temporary folder is full."
        return Problem(message, "Free some space, or set TMPDIR to a folder that has some.", code="disk_full")
    return None
