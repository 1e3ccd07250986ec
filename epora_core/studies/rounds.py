"""The old home of these names, until their users have moved."""

from epora_core.programme.next_round import NextRound as NextRound
from epora_core.programme.next_round import next_round as next_round
