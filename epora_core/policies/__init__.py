"""Rules for serving or turning away each arrival. To add one, write its file and list it here."""

from epora_core.policies.base import Policy
from epora_core.policies.greedy import Greedy
from epora_core.policies.paced import Paced
from epora_core.policies.ranking import Ranking
from epora_core.policies.samp import Samp
from epora_core.policies.samp_s import SampS
from epora_core.policies.uniform import Uniform

POLICIES: dict[str, type[Policy]] = {policy.name: policy for policy in (Samp, SampS, Greedy, Uniform, Ranking, Paced)}
