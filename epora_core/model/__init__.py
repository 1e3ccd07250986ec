"""The types that every stage shares."""

from epora_core.model.instance import Bools as Bools
from epora_core.model.instance import Floats as Floats
from epora_core.model.instance import Groups as Groups
from epora_core.model.instance import History as History
from epora_core.model.instance import Instance as Instance
from epora_core.model.instance import Ints as Ints
from epora_core.model.instance import Labels as Labels
from epora_core.model.instance import Places as Places
from epora_core.model.instance import Sites as Sites
from epora_core.model.instance import Types as Types
from epora_core.model.instance import apportion as apportion
from epora_core.model.instance import ratio as ratio
from epora_core.model.instance import totals as totals
