"""A CRF with static statistics of raw text as features. Zhang et al. (2013), section 2.4.2.

The statistics are mutual information, punctuation rates and accessor variety. Any method can use them as a feature
source, so they are computed in ``cws/features/statistics.py``.
"""

from cws.job import Run
from cws.methods import method
from cws.methods.zhang2013.settings import StatisticsSettings
from cws.models import Model


@method(StatisticsSettings)
def train(run: Run, settings: StatisticsSettings) -> Model:
    """Count the strings of the raw text, and train a CRF that reads their statistics.

    Example:
        >>> import cws.train
        >>> overrides = ["method=statistics", "trainer.max_epochs=2", "wandb.mode=disabled"]
        >>> metrics = cws.train.run(*overrides)  # With no data, it trains on the embedded sample.  # doctest: +ELLIPSIS
        dev: precision ...
        >>> metrics["test"]["f1"] > 0.9
        True
    """
    return run.fit("statistics", sources=["statistics"], features={"statistics": settings.statistics_section()})
