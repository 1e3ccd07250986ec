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

CHOICES = {name: SETTINGS[name] for name in ("reach", "skip_unmatched", "untargeted", "scarcity")}
CASES = 60 * SCALE


def mix(generator):
    """Tables and settings that belong together. One mix in four has a damaged table."""
    roles = ("supply", "demand", "targets", "edges", "arrivals", "traffic", "served", "places")
    files = {role: TEMPLATES[role] for role in roles if role == "demand" or generator.random() < 0.55}
    choices = {name: generator.choice(values) for name, values in CHOICES.items()}
    shipping, sources = generator.choice([None, None, Shipping(stock=50)]), ["demand", "equal"]
    if generator.random() < 0.5:
        files = {
            role: data.replace(b"Under 65", b"White").replace(b"65 and over", b"Black") for role, data in files.items()
        }
        sources.append("census")
    if "targets" not in files:
        choices["targets_from"] = generator.choice(sources)
    if "supply" not in files and not shipping:
        choices |= generator.choice([{"supply_total": 101}, {"supply_each": 3}])
    if "places" in files:
        choices["watch"] = generator.choice([(), ("region",)])
        choices["bands"] = generator.choice([{}, {"vulnerability": "2"}, {"vulnerability": "0.3,0.5"}])
    if generator.random() < 0.25:
        role = generator.choice(sorted(files))
        files[role] = mutated_cells(files[role], generator)
    given = Scenario(
        files={role: source(data, f"{role}.csv", typed=generator.random() < 0.3) for role, data in files.items()},
        shipping=shipping,
    )
    return given.changed(**choices)


@pytest.mark.slow
def test_mixes():
    read = 0
    for seed in range(CASES):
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
    assert read > 0.7 * CASES
