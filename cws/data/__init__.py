"""The DataModules, and the text that they hold. docs/api.md describes the names below; the rest is private."""

from cws.corpus.corpus import Corpus
from cws.data.agreement import agree, sure_labels
from cws.data.batch import Batch, Part
from cws.data.easyadapt import EasyAdaptDataModule
from cws.data.module import SegmentationDataModule
from cws.data.statistics import tag_distributions
from cws.presets import SAMPLE

__all__ = [
    "SAMPLE",
    "Batch",
    "Corpus",
    "EasyAdaptDataModule",
    "Part",
    "SegmentationDataModule",
    "agree",
    "sure_labels",
    "tag_distributions",
]
