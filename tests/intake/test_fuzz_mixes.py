"""Any mix of tables, estimates and watching gives a sound dataset or an InputError."""

import contextlib
import random

import numpy as np
import pytest

from epora_core.drafts.drafting import template_file
from epora_core.drafts.target_totals import target_rows
from epora_core.instances import build_instance
from epora_core.intake import TEMPLATES, read_dataset, read_outline
from epora_core.problems import InputError
from epora_core.scenario import Scenario, Shipping
from tests.intake.building import assert_balanced, source
from tests.intake.test_fuzz import SCALE, SETTINGS, mutated_cells

CHOICES = {name: SETTINGS[name] for name in ("reach", "skip_unmatched", "untargeted", "scarcity")} | {
    "supply_total": [None, None, 0, 101],
    "supply_each": [None] * 5 + [3],
    "targets_from": [None, "census", "demand", "equal"],
    "watch": [(), (), ("group",), ("region",)],
    "bands": [{}, {}, {}, {"vulnerability": "2"}, {"vulnerability": "0.3,0.5"}],
}


def mix(generator):
    files = {role: data for role, data in TEMPLATES.items() if generator.random() < (0.8 if role == "demand" else 0.55)}
    if generator.random() < 0.5:
        files = {
            role: data.replace(b"Under 65", b"White").replace(b"65 and over", b"Black") for role, data in files.items()
        }
    for role in generator.sample(sorted(files), min(len(files), generator.choice([0, 1, 1]))):
        files[role] = mutated_cells(files[role], generator)
    given = Scenario(
        files={role: source(data, f"{role}.csv", typed=generator.random() < 0.3) for role, data in files.items()},
        shipping=generator.choice([None, None, Shipping(stock=50)]),
    )
    return given.changed(**{name: generator.choice(values) for name, values in CHOICES.items()})


@pytest.mark.slow
def test_mixes():
    read = 0
    for seed in range(120 * SCALE):
        given = mix(random.Random(seed))
        template_file("served", read_outline(given))
        with contextlib.suppress(InputError):
            assert_balanced(dataset := read_dataset(given))
            assert np.isfinite([row["Running total"] for row in target_rows(dataset)]).all()
            if dataset.record:
                assert dataset.record.served.sum() == pytest.approx(dataset.reconciliation["served"].total_used)
            if dataset.watched:
                assert not set(dataset.watched.attributes) & set(dataset.types.attributes)
            read += 1
            build_instance(dataset, given.settings, given.shipping and given.shipping.to_send)
    assert read > 12 * SCALE
