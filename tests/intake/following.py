"""Commands as a user types them, and the flags in Epora's messages as a user would paste them."""

import contextlib
import re
import shlex
import subprocess
from unittest import mock

import typer

from epora_core import pipeline
from epora_core.cli.commands import cli
from epora_core.intake import read_dataset
from epora_core.problems import InputError
from epora_core.storage.archive import pack
from tests.intake.building import assert_balanced

_SUGGESTION = re.compile(r"""\((--[a-z-]+(?: (?:'[^']*'|"[^"]*"|[^\s'"()])+)+|--[a-z]+-count-rows)\)""")
_COMMAND = typer.main.get_command(cli)


class _Parsed(Exception):
    pass


def _stop(scenario, **_):
    raise _Parsed(scenario)


def parsed(*arguments):
    """The scenario that `epora solve` would solve."""
    with mock.patch("epora_core.pipeline.solve", _stop):
        try:
            _COMMAND.main(["solve", *map(str, arguments)], standalone_mode=False)
        except _Parsed as stopped:
            return stopped.args[0]
    raise AssertionError("nothing was solved")


def pasted(words, more):
    """A command with more arguments. A new reach takes the old one's place."""
    at = words.index("--reach") if "--reach" in words and "--reach" in more else len(words)
    return [*words[:at], *words[at + 2 :], *more]


def case(folder, *more):
    """The scenario of a case's own command, with more arguments."""
    with contextlib.chdir(folder):
        return parsed(*pasted(shlex.split((folder / "cmd").read_text())[1:], more))


def reading(scenario):
    dataset = read_dataset(scenario)
    assert_balanced(dataset)
    return dataset


def stopped(scenario):
    """The one problem that stops a scenario."""
    try:
        read_dataset(scenario)
    except InputError as error:
        (only,) = error.problems
        return only
    raise AssertionError("it was read")


def suggestions(message):
    """The arguments that a real shell makes of each flag that a message offers."""
    shell = (["sh", "-c", f"printf '%s\\0' {text}"] for text in dict.fromkeys(_SUGGESTION.findall(str(message))))
    return [subprocess.run(line, capture_output=True, check=True).stdout.decode().split("\0")[:-1] for line in shell]


def followed(*words):
    """The scenario that comes of pasting the first flag that each error offers, until there is no error."""
    words = list(map(str, words))
    for _ in range(6):
        try:
            scenario = parsed(*words)
            (pipeline.check if "demand" in scenario.files else read_dataset)(scenario)
        except InputError as error:
            words = pasted(words, suggestions(error.problems[0])[0])
        else:
            return scenario
    raise AssertionError(f"the suggestions lead nowhere: {words}")


def replayed(scenario, folder):
    """The scenario as `--scenario` opens it from a saved file."""
    (folder / "saved.epora").write_bytes(pack(scenario))
    return parsed("--scenario", folder / "saved.epora")
