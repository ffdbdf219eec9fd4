"""The LightningModules, their metrics, and the models that they export. docs/api.md describes the names below."""

from cws.data.sampling import WordSampler
from cws.models.best_weights import BestWeights
from cws.models.cascade import with_cascade
from cws.models.coupled import CoupledTagger
from cws.models.distilled import DistilledTagger
from cws.models.metrics import WordF1, WordScores
from cws.models.npycrf import NPYCRFTagger
from cws.models.opinion import Opinion
from cws.models.tagger import Tagger
from cws.runtime.models.base import Model
from cws.runtime.models.ensemble import Ensemble
from cws.runtime.models.perceptron import Joint

__all__ = [
    "BestWeights",
    "CoupledTagger",
    "DistilledTagger",
    "Ensemble",
    "Joint",
    "Model",
    "NPYCRFTagger",
    "Opinion",
    "Tagger",
    "WordF1",
    "WordSampler",
    "WordScores",
    "with_cascade",
]
