"""Everything the user gave and chose. The same scenario always gives the same numbers."""

import hashlib
import re
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from epora_core import limits
from epora_core.problems import InputError, Problem, Question, Role

Amount = Annotated[float, Field(ge=0, le=limits.AMOUNT)]
Factor = Annotated[float, Field(ge=0, le=1000)]


class _Choices(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def checked(cls, **values: Any) -> Self:
        """Build one, reporting bad values as the user's input problems."""
        try:
            return cls(**values)
        except ValidationError as error:
            raise InputError(
                Problem(
                    f"The setting '{' '.join(map(str, fault['loc']))}' can't be {str(fault['input'])[:60]}.",
                    fault["msg"].removeprefix("Value error, ") + ".",
                )
                for fault in error.errors()
            ) from None

    def but(self, **changes: Any) -> Self:
        """A checked copy with some fields changed."""
        return self.checked(**{name: getattr(self, name) for name in type(self).model_fields} | changes)


class Source(_Choices):
    """One file, byte for byte, and how to read it. Whatever is left unset is worked out or asked."""

    name: str
    data: bytes = Field(repr=False, exclude=True)
    sheet: str | None = None
    # Field -> header, such as {"capacity": "Total Doses Allocated"}. An empty header turns a guess off.
    columns: dict[str, str] = {}
    # Header -> the one value to keep, or "*" to add up across its values on purpose.
    filters: dict[str, str] = {}
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None

    @classmethod
    def from_path(cls, path: str | Path, **choices: Any) -> Self:
        path = Path(path)
        try:
            with path.open("rb") as file:
                data = file.read(limits.UPLOAD_BYTES + 1)
        except OSError as error:
            problem = Problem(f"It can't be opened ({error.strerror}).", "Check the path.", str(path))
            raise InputError(problem) from None
        if len(data) > limits.UPLOAD_BYTES:
            message = f"It is over the limit of {limits.UPLOAD_BYTES >> 20} MB."
            raise InputError(Problem(message, "Remove the rows and columns you don't need.", path.name))
        return cls.checked(name=path.name, data=data, **choices)

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()


class Reading(_Choices):
    """Choices about reading that span the files."""

    state: str | None = None
    # What a suppressed cell counts as. Unset means 0; once set, it stands in for blank cells too.
    suppressed: Amount | None = None
    skip_unmatched: bool = False
    target_unit: Literal["share", "percent", "count"] | None = None
    # A place as a file spells it -> the name or code meant.
    place_matches: dict[str, str] = {}
    # A group as the targets file spells it -> its label in the demand file (itself, to refuse a match).
    group_matches: dict[str, str] = {}


class SupplyChange(_Choices):
    """People's worth of supply added to a site, or taken from it. An unknown site is opened."""

    location: str
    site: str = ""
    resource: str = ""
    change: int = Field(ge=-int(limits.AMOUNT), le=int(limits.AMOUNT))


class Settings(_Choices):
    """What turns the tables into an instance and a plan."""

    # Ignored when the scenario has an edges file.
    reach: str = "adjacent"
    scarcity: Annotated[float, Field(ge=1e-6, le=1e6)] | None = None
    min_capacity: int = Field(default=0, ge=0, le=int(limits.AMOUNT))
    untargeted: Literal["leftover", "share"] = "leftover"
    plan: Literal["balanced", "paper"] = "balanced"
    # What-if edits. They apply after scarcity, so that adding supply doesn't add demand.
    targets: dict[str, Annotated[float, Field(ge=1e-9, le=1)]] = {}
    turnout: dict[str, Factor] = {}
    supply_changes: tuple[SupplyChange, ...] = ()

    @field_validator("reach")
    @classmethod
    def _known_reach(cls, reach: str) -> str:
        reach = reach.strip().lower().replace(" ", "")
        if not re.fullmatch(r"same|adjacent|all|\d{1,5}(\.\d+)?km", reach):
            raise ValueError("Use same, adjacent, all or a distance such as 40km")
        return reach


class Simulation(_Choices):
    """What to simulate, and how real arrivals differ from the forecast that was planned on."""

    # None means every policy that applies.
    policies: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    runs: int = Field(default=100, ge=1, le=limits.RUNS)
    seed: int = Field(default=0, ge=0, lt=2**53)
    # Carry on past `runs` until each policy's worst-group ASR is known to within this much.
    precision: Annotated[float, Field(gt=0, lt=1)] | None = None
    # Group -> how far its arrivals are above the forecast: 0.3 is 30% more.
    forecast_error: dict[str, Annotated[float, Field(ge=-1, le=100)]] = {}
    # How strongly over-represented groups come early: 1 starts at twice their mean rate and ends at none.
    early: float = Field(default=0, ge=0, le=1)


class Scenario(_Choices):
    files: dict[Role, Source] = {}
    reading: Reading = Reading()
    settings: Settings = Settings()
    simulation: Simulation = Simulation()
    # The s* that remedies aim for. Unset means a little above the present one.
    goal: Annotated[float, Field(gt=0, le=100)] | None = None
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
        return flat | {"goal": self.goal}

    def fingerprint(self, *parts: str) -> str:
        """A digest of the files and the named parts. By default, of all that a simulation depends on."""
        text = self.model_dump_json(include={"files", *(parts or ("reading", "settings", "simulation"))})
        checksums = "".join(source.sha256 for source in self.files.values())
        return hashlib.sha256((text + checksums).encode()).hexdigest()
