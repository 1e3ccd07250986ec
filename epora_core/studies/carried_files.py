"""The old home of these names, until their users have moved."""

from epora_core.programme.carried_files import Entries as Entries
from epora_core.programme.carried_files import Entry as Entry
from epora_core.programme.carried_files import served_file as served_file
from epora_core.programme.carried_files import supply_file as supply_file
