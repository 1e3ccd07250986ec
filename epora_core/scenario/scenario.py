"""Everything the user gave and chose. The same scenario always gives the same numbers."""

import hashlib
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from epora_core.problems import Candidate, Question
from epora_core.scenario.balance import Balance
from epora_core.scenario.choices import Choices
from epora_core.scenario.last_round import LastRound
from epora_core.scenario.reading import Reading
from epora_core.scenario.settings import Settings
from epora_core.scenario.shipping import Shipping
from epora_core.scenario.simulation import Simulation
from epora_core.scenario.source import Source
from epora_core.schema import TABLES, Role

# The choices that a scenario of format 2 could hold.
_FORMAT_2 = {
    "files": "name sheet columns filters exclusions cumulative is_total encoding decimal typed estimate",
    "reading": "state suppressed skip_unmatched target_unit place_matches group_matches supply_total supply_each "
    "targets_from bands watch",
    "settings": "reach scarcity demand_factor min_capacity untargeted plan period_left floor targets turnout "
    "supply_factor supply_changes",
    "shipping": "stock pack hold_back pins door set_aside set_aside_for",
}


def _declared(role: Role) -> Role:
    if role not in TABLES:
        raise ValueError(f"Use one of {', '.join(TABLES)}")
    return role


class Scenario(Choices):
    files: dict[Annotated[Role, AfterValidator(_declared)], Source] = {}
    reading: Reading = Reading()
    settings: Settings = Settings()
    simulation: Simulation = Simulation()
    # A stock to place. The supply file is then the stock on hand.
    shipping: Shipping | None = None
    last_round: LastRound | None = None
    # Set by a programme, for one of its rounds.
    balance: Balance | None = None
    # The s* that remedies aim for. Unset means a little above the present one.
    goal: Annotated[float, Field(gt=0, le=100)] | None = None
    # Whether one system decides every booking, so that a policy needn't run from paper.
    central_booking: bool = False
    title: str = "Untitled scenario"
    # Where the data came from, when it is an estimate or synthetic. Shown with every result.
    note: str = ""
    # The agency's own notice and appeal wording, printed on every site sheet.
    notice: str = Field(default="", max_length=600)
    # How it differs from the baseline pinned in the dashboard, in words. It is never stored.
    what_if: tuple[str, ...] = Field(default=(), exclude=True)

    def changed(self, **values: Any) -> "Scenario":
        """A copy with fields of `reading`, `settings` or `simulation` changed, each named directly."""
        parts = {}
        for name in ("reading", "settings", "simulation"):
            part = getattr(self, name)
            own = {key: values.pop(key) for key in list(values) if key in type(part).model_fields}
            parts[name] = part.but(**own) if own else part
        return self.but(**{**parts, **values})

    def answered(self, question: Question, answer: str | tuple[str, ...]) -> "Scenario":
        owner = self.files[question.role] if question.role else self.reading
        value: Any = answer
        if question.key is not None:
            value = {**getattr(owner, question.setting), question.key: answer}
        changed = owner.but(**{question.setting: value})
        if question.role:
            return self.but(files={**self.files, question.role: changed})
        return self.but(reading=changed)

    def read_as(self, candidate: Candidate) -> "Scenario":
        scenario = self
        for setting, value, role, key in candidate.answers:
            scenario = scenario.answered(Question("", setting, (), role, key), value)
        return scenario

    def flat_settings(self) -> dict[str, Any]:
        """Every choice that `changed` takes, by name, as plain JSON values."""
        parts = self.reading, self.settings, self.simulation
        flat = {key: value for part in parts for key, value in part.model_dump(mode="json").items()}
        flat["shipping"] = self.shipping and self.shipping.model_dump(mode="json")
        return flat | {"goal": self.goal, "central_booking": self.central_booking}

    def fingerprint(self, *parts: str) -> str:
        """A digest of the files and the named parts. By default, of all that a simulation depends on."""
        named = {*(parts or ("reading", "settings", "simulation"))}
        if "settings" in named:
            return self._digest(self.model_dump_json(include={"files", "shipping", "balance", *named}))
        # Reading checks the stock's names, gives people of unknown group a share or not, and trusts a programme.
        bearing = self.settings.untargeted, sorted(self.shipping.stock if self.shipping else ()), not self.balance
        return self._digest(self.model_dump_json(include={"files", *named}) + repr(bearing))

    def released_fingerprint(self) -> str:
        """What `fingerprint("reading", "settings")` was in 1.1.0, whose Live logs and workbooks carry it."""
        known: dict[str, Any] = {part: set(names.split()) for part, names in _FORMAT_2.items()}
        known["files"] = dict.fromkeys(self.files, known["files"])
        changes = self.settings.weights or self.settings.demand_change != 1
        return self._digest(self.model_dump_json(include=known) + ("changed" if changes else ""))

    def _digest(self, text: str) -> str:
        checksums = "".join(source.sha256 for source in self.files.values())
        return hashlib.sha256((text + checksums).encode()).hexdigest()
