"""Rules for serving or turning away each arrival. To add one, write its file and list it here."""

from collections.abc import Iterable

from epora_core.policies.allowance import Allowance
from epora_core.policies.base import Policy
from epora_core.policies.baselines import Greedy, Ranking, Uniform
from epora_core.policies.nearest import Nearest
from epora_core.policies.paced import Paced
from epora_core.policies.samp import Samp, SampS
from epora_core.problems import InputError, Problem

__all__ = ["BASELINE", "POLICIES", "STEERING", "Allowance", "not_applicable", "policy_label", "policy_names"]

POLICIES: dict[str, type[Policy]] = {
    policy.name: policy for policy in (Samp, SampS, Greedy, Uniform, Ranking, Paced, Nearest, Allowance)
}
# What happens when nobody steers. Findings compare every other policy with it.
BASELINE = Nearest.name
# The policies that may turn a person away for the group that they are in. The rest never ask.
STEERING = set(POLICIES) - {policy.name for policy in (Nearest, Greedy, Uniform, Ranking)}


def policy_label(name: str) -> str:
    """The plain name, then the short one: "Lottery (SAMP)"."""
    return f"{POLICIES[name].title} ({name.upper()})"


def policy_names(typed: Iterable[str]) -> list[str]:
    """The names as `POLICIES` has them, each once."""
    names = list(dict.fromkeys(name.strip().lower().replace("_", "-") for name in typed))
    if unknown := [name for name in names if name not in POLICIES]:
        remedy = f"Choose from {', '.join(POLICIES)}."
        raise InputError(
            Problem(f"There is no policy '{name}'.", remedy, code="unknown_policy", values={"policy": name})
            for name in unknown
        )
    return names


def not_applicable(name: str, reason: object) -> Problem:
    message = f"{policy_label(name)} doesn't apply here: {reason}."
    return Problem(message, "Choose another policy.", code="policy_not_applicable", values={"policy": name})
