"""Which column of a table holds which field."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from epora_core.diagnostics import Diagnostics
from epora_core.intake.cells.expressions import Terms
from epora_core.intake.cells.headers import is_private
from epora_core.intake.records.framing.table import Table
from epora_core.intake.records.hints import Hints
from epora_core.phrases import listed
from epora_core.problems import Answer, Candidate, Problem, Question
from epora_core.schema import TABLES, Role, TableSchema

# The answers to try first, each being one choice or several, the likeliest first.
Ways = Sequence[tuple[Answer, ...]]


@dataclass
class Layout:
    role: Role
    table: Table
    diagnostics: Diagnostics
    hints: Hints
    # Field -> header. The amount may be a sum instead.
    columns: dict[str, str] = field(default_factory=dict)
    # The headers of attribute columns, and any other name the user gave each.
    attributes: dict[str, str] = field(default_factory=dict)
    # In a table with one column a group or a resource: header or sum -> its label.
    wide: dict[str, str] = field(default_factory=dict)
    # Each sum, as `columns` and `wide` write it -> its signs and headers.
    sums: dict[str, Terms] = field(default_factory=dict)
    # Fields, "attribute:<header>" and "group:<label>" that the user turned off.
    off: set[str] = field(default_factory=set)
    # The fields that the user chose a column for.
    chosen: set[str] = field(default_factory=set)
    # The user's choice among the measures of a wide table, such as "* vaccinated".
    pattern: str = ""
    # Whether each row is one person.
    lists_people: bool = False
    is_complete: bool = True
    # Each check against the file's own figures that this reading fails -> how much that counts against it.
    doubts: dict[str, float] = field(default_factory=dict)
    # Answers that might put a doubt right.
    remedies: list[tuple[Answer, ...]] = field(default_factory=list)

    @property
    def free(self) -> list[str]:
        taken = {*self.columns.values(), *self.attributes, *self.measured}
        # In a list of people, a name or an identifier is never guessed to be a place or a group.
        return [h for h in self.table.columns if h not in taken and not (self.lists_people and is_private(h))]

    @property
    def amounts(self) -> list[str]:
        """The headers or sums that give amounts."""
        amount = self.columns.get(self.schema.amount)
        return list(self.wide) or ([amount] if amount else [])

    @property
    def measured(self) -> list[str]:
        """The headers that amounts are read from."""
        return list(dict.fromkeys(header for name in self.amounts for _, header in self.terms(name)))

    @property
    def schema(self) -> TableSchema:
        return TABLES[self.role]

    @property
    def extra_counts(self) -> list[str]:
        """The optional fields that hold counts beside the amount, such as storage."""
        return [own.name for own in self.schema.fields if own.type == "count" and own.name != self.schema.amount]

    def terms(self, name: str) -> Terms:
        return self.sums.get(name, ((1, name),))

    def wants(self, name: str) -> bool:
        return name in self.schema.field_names and name not in self.columns and name not in self.off

    def doubt(self, sentence: str, advice: str = "", weight: float = 2) -> None:
        """Warn of a failed check. A weight of 1 is as much as being the second likeliest answer to a question."""
        self.doubts[sentence] = weight
        self.diagnostics.warn(f"{self.table.file}: {sentence} {advice}".strip())

    def fail(self, message: str, remedy: str, question: Question | None = None, *, code: str, ways: Ways = ()) -> None:
        self.is_complete, candidates = False, tuple(map(Candidate, ways))
        self.diagnostics.problem(
            Problem(message, remedy, self.table.file, question=question, code=code, candidates=candidates)
        )

    def ask(
        self,
        name: str,
        message: str,
        options: Sequence[str],
        otherwise: str = "",
        code: str = "which_column",
        ways: Ways = (),
    ) -> None:
        """`otherwise` is a sentence with another way out."""
        prompt = f"Which column holds the {name.replace('_', ' ')}?"
        question = Question(prompt, "columns", tuple(options), self.role, name) if options else None
        which = "another in its place" if name in self.chosen else "one"
        remedy = "Use a table that has counts." if code == "percentages" else f"Add a column headed {name}."
        if question:
            remedy = f"Choose {which} ({question.flag()}) from {listed(options, 8)}."
        self.fail(message, f"{remedy} {otherwise}".strip(), question, code=code, ways=ways)
