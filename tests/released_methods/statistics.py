"""A CRF with static statistics of raw text as features. Zhang et al. (2013), section 2.4.2."""

from cws.job import Run
from cws.models import Model

NEEDS = ("train", "raw")


def train(run: Run, min_count: int, max_strings: int, static_templates: list[str]) -> Model:
    statistics = {"min_count": min_count, "max_strings": max_strings, "templates": static_templates}
    return run.fit("statistics", sources=["statistics"], features={"statistics": statistics})
