"""The stopping rules of the paper's section 4. A new one is a file here and a line in RULES."""

from nextfreq.schemas.settings import SessionSettings, StopRule
from nextfreq_service.greedy.paper.rules.batch import Batch
from nextfreq_service.greedy.paper.rules.budget import Budget
from nextfreq_service.greedy.paper.rules.density import Density
from nextfreq_service.greedy.paper.rules.look_ahead import LookAhead
from nextfreq_service.greedy.paper.rules.randomized import Randomized

__all__ = ["RULES", "LookAhead", "rule_of"]

RULES: dict[str, type[LookAhead]] = {
    "look_ahead": LookAhead,
    "batch": Batch,
    "random": Randomized,
    "density": Density,
    "budget": Budget,
}

# The paper's remedy for the early stops of a single look-ahead.
DEFAULT_STOP = StopRule(rule="look_ahead", memory=3)


def rule_of(settings: SessionSettings) -> LookAhead:
    stop = settings.stop or DEFAULT_STOP
    return RULES[stop.rule](stop)
