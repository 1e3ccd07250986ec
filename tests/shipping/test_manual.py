"""docs/shipping.md, followed and checked against a result."""

import pytest

import epora_core
from tests.shipping.building import random_case
from tests.test_docs import PAGES, ROOT, keys, run_commands, run_python

PAGE = PAGES[ROOT / "docs" / "shipping.md"]


@pytest.mark.slow
def test_the_examples_run(capsys):
    plain, pinned = run_commands(PAGE)
    assert "Ship 40,000 units" in plain and "Pinned by you." in pinned
    run_python(PAGE)
    assert "Alamance County, NC" in capsys.readouterr().out


def test_every_key_is_described():
    found = epora_core.solve(random_case(0, 4, 7).scenario()).to_dict()
    about = found["shipping"] | {"stock": list(found["shipping"]["stock"].values())}
    about["terms"] = dict.fromkeys(about["terms"])
    option = found["options"]["open"]
    parts = [about, found["shipments"], option, list(option["groups"].values())]
    assert not [key for key in keys(parts) | set(found["options"]) if f"`{key}`" not in PAGE]
