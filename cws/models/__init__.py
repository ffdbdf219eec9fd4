"""The LightningModules and their metrics. Start with ``tagger.py``, then ``coupled.py`` and ``npycrf.py``.

These terms recur. A *gap* follows each character. It is ``CUT`` if a word ends there, ``JOIN`` if not, and ``OPEN`` if
that is unknown. The *tags* say the same of characters, and their order is B, S, I, E: begin, single, inside, end. The
*rules* name spans that decoding never cuts, such as URLs and numbers.

docs/reference/api.md lists the public names. Each is imported on first use, so that the command can check a config
against ``settings.py`` before it spends seconds on importing torch.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cws.compat.names import moved

if TYPE_CHECKING:
    from cws.data.word_sampler import WordSampler as WordSampler
    from cws.models.best_weights import BestWeights as BestWeights
    from cws.models.cascade import with_cascade as with_cascade
    from cws.models.coupled import CoupledTagger as CoupledTagger
    from cws.models.metrics import WordF1 as WordF1
    from cws.models.metrics import WordScores as WordScores
    from cws.models.npycrf import NPYCRFTagger as NPYCRFTagger
    from cws.models.tagger import Tagger as Tagger
    from cws.runtime.models.base import Model as Model
    from cws.runtime.models.ensemble import Ensemble as Ensemble
    from cws.runtime.models.perceptron import Joint as Joint

_MODULES = {
    "BestWeights": "cws.models.best_weights",
    "CoupledTagger": "cws.models.coupled",
    "Ensemble": "cws.runtime.models.ensemble",
    "Joint": "cws.runtime.models.perceptron",
    "Model": "cws.runtime.models.base",
    "NPYCRFTagger": "cws.models.npycrf",
    "Tagger": "cws.models.tagger",
    "WordF1": "cws.models.metrics",
    "WordSampler": "cws.data.word_sampler",
    "WordScores": "cws.models.metrics",
    "with_cascade": "cws.models.cascade",
}
__all__ = [*_MODULES, "DistilledTagger", "Opinion"]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return getattr(import_module(_MODULES[name]), name)
    return moved(__name__, name)
