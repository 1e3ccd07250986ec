"""The lists that an agency might send without Epora: a set-aside, pro rata by population, and its own draft."""

import numpy as np

from epora_core.diagnostics import Diagnostics
from epora_core.model import Floats, Ints, ratio
from epora_core.model.dataset import OwnList
from epora_core.model.folding import fold
from epora_core.phrases import listed, quoted
from epora_core.problems import Problem, bad_input
from epora_core.shipping.receivers import Receivers
from epora_core.shipping.rounding import in_whole
from epora_core.shipping.sharing import Sharing


def favoured_group(receivers: Receivers, wanted: str | None, usual_asr: Floats) -> int:
    """Whom the set-aside is for. Of equally badly-off groups it is the last, which is the highest band."""
    names = receivers.instance.groups.names
    if wanted is None:
        reachable = np.where(receivers.catchments.people.sum(axis=1) > 0, usual_asr, np.inf)
        return int(np.flatnonzero(reachable <= reachable.min() * 1.02)[-1])
    if fold(wanted) not in (folded := list(map(fold, names))):
        message = f"The set-aside is for {quoted(wanted)}, which isn't a targeted group."
        raise bad_input("unknown_set_aside_group", message, f"Use one of {listed(names, 12)}.")
    return folded.index(fold(wanted))


def set_aside(receivers: Receivers, share: float, group: int) -> Ints:
    catchments = receivers.catchments
    everyone, favoured = catchments.eligible, catchments.people[[group]].toarray()[0]
    weight = (1 - share) * ratio(everyone, everyone.sum(), 0) + share * ratio(favoured, favoured.sum(), 0)
    return Sharing.of_all(receivers).pro_rata(weight)


def by_population(receivers: Receivers, population: Floats) -> Ints:
    return Sharing.of_all(receivers).pro_rata(receivers.catchments.drawing(np.nan_to_num(population)))


def own_list(receivers: Receivers, draft: OwnList) -> Floats:
    """The draft as it is, in packs that needn't be whole. A location's units go to its sites by size."""
    diagnostics, sites, places = Diagnostics(), receivers.instance.sites, receivers.instance.places
    listed_at, names = (
        sites.place[receivers.site[:, 0]],
        np.array([fold(sites.names[at]) for at in receivers.site[:, 0]]),
    )
    stocked, units = np.array([fold(name) for name in receivers.resources]), receivers.nothing()
    for place, site, resource, amount in zip(draft.place, draft.site, draft.resource, draft.units, strict=True):
        here = (receivers.place == place) | (listed_at == place)
        to = np.flatnonzero(here & (names == fold(site)) if site and any(names[here]) else here)
        of = (stocked == fold(resource)) | (stocked == "") | (not resource)
        if len(to) and of.any():
            weight = (receivers.weight[to] + 1e-9) * of
            weight *= ratio((receivers.packs * receivers.pack + 1e-9) * of, weight.sum(axis=0), 0)
            exact = (weight * round(amount) / weight.sum()).ravel()
            units[to] += in_whole(exact, exact).reshape(weight.shape)
        elif amount and len(to):
            message, remedy = f"{quoted(resource)} isn't in the stock.", f"Use {listed(receivers.resources)}."
            diagnostics.problem(Problem(message, remedy, draft.file, code="own_list_resource"))
        elif amount:
            message = f"There is no site {f'{quoted(site)} ' * bool(site)}in {quoted(places.names[place])} to send to."
            remedy = "Use the supply file's name for the site, or list it there with 0 on hand."
            diagnostics.problem(Problem(message, remedy, draft.file, code="own_list_site"))
    diagnostics.stop_on_problems()
    return units / receivers.pack
