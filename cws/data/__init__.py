"""The DataModules, and the corpora and batches that they hold.

Text goes one way. ``Corpora`` reads the user's files, a ``Featurizer`` turns sentences into feature rows and allowed
tags, a ``TrainingSet`` holds those for one model, and a ``BatchLoader`` deals them out. ``SegmentationDataModule``
ties these together. docs/reference/api.md lists the public names.
"""

from typing import Any

from cws.compat.names import moved
from cws.corpus.corpus import Corpus
from cws.data.batch import Batch, Part
from cws.data.easyadapt import EasyAdaptDataModule
from cws.data.module import SegmentationDataModule
from cws.locations import SAMPLE

__all__ = ["SAMPLE", "Batch", "Corpus", "EasyAdaptDataModule", "Part", "SegmentationDataModule"]
__all__ += ["agree", "sure_labels", "tag_distributions"]


def __getattr__(name: str) -> Any:
    return moved(__name__, name)
