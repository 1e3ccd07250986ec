"""How sure a finding must be, and how large. docs/findings.md gives the reasons."""

import numpy as np
from scipy.special import stdtrit

from epora_core.model import Floats

# A difference is a finding once it is surely more than SLIGHT, and is ruled out once it is surely less than LARGE.
# One of the two always comes true with enough runs, so no true value keeps a question open for ever.
SLIGHT = 0.02
LARGE = 0.05
# The evidence is weighed at most this often, and each time a bound may fail with this chance: 4% in all.
LOOKS = 4
RISK = 0.01


def margin(error: Floats, runs: int, claims: int, one_person: Floats) -> Floats:
    """How far means with this standard error may be from the truth, for `claims` of them at once.

    The second term covers what is too rare to have shown in the runs, where the observed spread may be nil.
    """
    tail = RISK / claims
    return stdtrit(runs - 1, 1 - tail) * error + stdtrit(1e9, 1 - tail) ** 2 / runs * one_person


def count_margin(people: Floats, runs: int, claims: int) -> Floats:
    """The same for mean counts of people whose spread wasn't measured. With no runs the counts are a formula's.

    A count varies about as much as its arrivals do, and at most as much again through when stock runs out.
    """
    return stdtrit(1e9, 1 - RISK / claims) * np.sqrt(2 * people / runs) if runs else 0 * people
