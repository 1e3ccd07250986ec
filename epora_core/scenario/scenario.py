"""Everything the user gave and chose. The same scenario always gives the same numbers."""

import hashlib
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from epora_core.problems import Question
from epora_core.scenario.choices import Choices
from epora_core.scenario.last_round import LastRound
from epora_core.scenario.reading import Reading
from epora_core.scenario.settings import Settings
from epora_core.scenario.shipping import Shipping
from epora_core.scenario.simulation import Simulation
from epora_core.scenario.source import Source
from epora_core.schema import TABLES, Role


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
    # The s* that remedies aim for. Unset means a little above the present one.
    goal: Annotated[float, Field(gt=0, le=100)] | None = None
    # Whether one system decides every booking, so that a policy needn't run from paper.
    central_booking: bool = False
    title: str = "Untitled scenario"
    # Where the data came from, when it is an estimate or synthetic. Shown with every result.
    note: str = ""

    def changed(self, **values: Any) -> "Scenario":
        """A copy with fields of `reading`, `settings` or `simulation` changed, each named directly."""
        parts = {}
        for name in ("reading", "settings", "simulation"):
            part = getattr(self, name)
            own = {key: values.pop(key) for key in list(values) if key in type(part).model_fields}
            parts[name] = part.but(**own) if own else part
        return self.but(**{**parts, **values})

    def answered(self, question: Question, answer: str) -> "Scenario":
        owner = self.files[question.role] if question.role else self.reading
        value: Any = answer
        if question.key is not None:
            value = {**getattr(owner, question.setting), question.key: answer}
        changed = owner.but(**{question.setting: value})
        if question.role:
            return self.but(files={**self.files, question.role: changed})
        return self.but(reading=changed)

    def flat_settings(self) -> dict[str, Any]:
        """Every choice that `changed` takes, by name, as plain JSON values."""
        parts = self.reading, self.settings, self.simulation
        flat = {key: value for part in parts for key, value in part.model_dump(mode="json").items()}
        flat["shipping"] = self.shipping and self.shipping.model_dump(mode="json")
        return flat | {"goal": self.goal, "central_booking": self.central_booking}

    def fingerprint(self, *parts: str) -> str:
        """A digest of the files and the named parts. By default, of all that a simulation depends on."""
        named = {*(parts or ("reading", "settings", "simulation"))}
        # A stock is one more setting of the plan.
        text = self.model_dump_json(include={"files", *named, *(["shipping"] if "settings" in named else [])})
        checksums = "".join(source.sha256 for source in self.files.values())
        return hashlib.sha256((text + checksums).encode()).hexdigest()
