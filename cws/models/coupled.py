"""The LightningModule of the coupled CRF, which learns two segmentation standards at once.

Xia et al. (2016), sections 5 and 7.1. Each character gets a *bundle*: one tag in the target standard and one in the
source standard, so there are up to 4 x 4 = 16 bundles. No sentence is labelled in both standards. A label in one
standard allows every bundle that has that tag on its side, so it is a partial label, and the loss is ``Tagger``'s:

    -log p(Y | x) = log Z(x) - log Z(x, Y),   where Y holds every sequence of bundles that fits the one-sided labels.

The layer is ``cws.crf.CoupledCRF``. Its ``mask`` gives Y, and its ``bundle`` says how a feature's weights for the tags
of the two sides add up to the score of a bundle. Both are the same for every batch, so they are worked out once here.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from cws.corpus.corpus import Corpus
from cws.corpus.tags import POSITION_TAGS, TagScheme
from cws.crf import ChainCRF, CoupledCRF
from cws.data.batch import Part
from cws.data.module import SegmentationDataModule
from cws.data.training_set import TrainingSpec
from cws.errors import InputError
from cws.models.base import Choice
from cws.models.checkpoint import Blueprint
from cws.models.settings import BLOCKS, CouplingSettings
from cws.models.tagger import Tagger

STANDARDS = ("target", "source")
TARGET = 0
SOURCE = 1
_DEFAULTS = CouplingSettings()


class CoupledTagger(Tagger):
    """A ``Tagger`` that learns the standard of ``data.train`` together with that of ``data.source``.

    Validation reads the target's side of the best bundles, and so does the saved model unless it is asked for the
    source's. ``CouplingSettings`` explains the settings, and the other arguments are those of ``Tagger``.

    Args:
        source: Corpora in the source standard, which are used whole. By default they are those of ``data.source``, each
            without a small dev set.

    Example:
        >>> from cws.data import SegmentationDataModule
        >>> data = SegmentationDataModule(train=["我 喝 绿茶"], dev=["我 喝 水"], source=[["我 喝 绿 茶"]])
        >>> CoupledTagger(data).crf.num_tags
        16
    """

    reads = ("source",)

    def __init__(
        self,
        data: SegmentationDataModule | Blueprint,
        encoder: Choice = "sparse",
        *,
        mapping: Mapping[str, str] = _DEFAULTS.mapping,
        blocks: Mapping[str, float] = _DEFAULTS.blocks,
        agreement: float | None = _DEFAULTS.agreement,
        sentences: int | None = _DEFAULTS.sentences,
        ratio: float | Sequence[float] | None = _DEFAULTS.ratio,
        source: Sequence[Corpus] | None = None,
        **kwargs: Any,
    ) -> None:
        keys = {"mapping": mapping, "blocks": blocks, "agreement": agreement, "sentences": sentences, "ratio": ratio}
        self.coupling = CouplingSettings.from_keys(keys, "model")  # The base's constructor calls the methods below.
        self._given_source = source
        super().__init__(data, encoder, **kwargs)
        self.hparams.update(self.coupling.keys())

    def _training_spec(self, data: SegmentationDataModule) -> TrainingSpec:
        """Return both standards' corpora, with the bundles that each kind of one-sided label allows."""
        parts = self._weighted_corpora(data)
        layer = self._coupled_layer()
        each_tag = torch.arange(len(POSITION_TAGS))[None]
        # A row of ``label_masks`` is a set of tags on one side, and allows each bundle that any of those tags allows:
        # [sets, 4] @ [4, bundles], on booleans. The target's rows come first, and ``Part.standard`` picks the half.
        label_masks = TagScheme.words().masks
        bundle_masks = [label_masks @ layer.mask(each_tag, side)[0].numpy() for side in (TARGET, SOURCE)]
        return TrainingSpec(parts, TagScheme(layer.sides.numpy(), STANDARDS), np.concatenate(bundle_masks))

    def _weight_sharing(self) -> np.ndarray:
        """Return how much each of a feature's weights counts towards each bundle, ``[weights, bundles]``."""
        layer = self._coupled_layer()
        one_per_tag = torch.eye(len(POSITION_TAGS), dtype=torch.float64)
        nothing = torch.zeros_like(one_per_tag)
        blocks = {
            "target": layer.bundle(one_per_tag, nothing),
            "source": layer.bundle(nothing, one_per_tag),
            "shared": layer.bundle(one_per_tag, one_per_tag),
            "joint": torch.eye(layer.num_tags, dtype=torch.float64),
        }
        factors = self.coupling.blocks
        return np.concatenate([factors[name] * blocks[name].numpy() for name in BLOCKS if factors[name]])

    def _make_crf(self, scheme: TagScheme) -> ChainCRF:
        """Return the coupled layer. With an ``agreement``, its transitions are fixed, and reward agreeing sides.

        No sentence shows both sides, so the data says little about transitions between bundles. A fixed reward for each
        gap that both sides cut, or both join, is what lets one standard's labels teach the other.
        """
        layer = self._coupled_layer()
        if self.coupling.agreement is not None:
            layer.requires_grad_(False)
            # A bundle agrees if both its tags end a word or neither does. Each transition out of it crosses that gap.
            layer.transitions.add_(self.coupling.agreement * torch.from_numpy(scheme.agrees)[:, None])
        return layer

    def _coupled_layer(self) -> CoupledCRF:
        """Return a new layer over the bundles that the tag-to-tag mapping allows."""
        one_side = super()._make_crf(TagScheme.words())
        mapping = self.coupling.mapping
        may_pair = [[source in mapping[target] for source in POSITION_TAGS] for target in POSITION_TAGS]
        return CoupledCRF(one_side, one_side, np.array(may_pair))

    def _weighted_corpora(self, data: SegmentationDataModule) -> list[Part]:
        """Return the parts, each with the number of sentences that an epoch draws: section 7.1's corpus weighting."""
        sources = self._given_source
        if sources is None and data.source:
            sources, _ = data.split(data.source)
        if not sources:
            raise InputError("CoupledTagger needs data.source; set it to a corpus in the other standard")
        if data.scheme.label_names:
            raise InputError("CoupledTagger predicts words, not their labels; set task=words")
        sentences = self.coupling.sentences
        ratio = self.coupling.ratio
        ratios: Sequence[float | None] = ratio if isinstance(ratio, list) else [ratio] * len(sources)
        # A caller that gives only the first of the source corpora may keep the ratios of them all.
        if len(ratios) < len(sources) or (self._given_source is None and len(ratios) > len(sources)):
            raise InputError(f"ratio={ratio}: give one number, or one for each source file")

        # An EasyAdapt DataModule has the source corpora among its parts. Here they get the source's tags instead.
        target, *others = (part for part in data.parts if not any(part.corpus is each for each in data.source))
        parts = [replace(target, per_epoch=sentences), *others]
        target_sentences = sentences or len(target.corpus)
        for corpus, its_ratio in zip(sources, ratios, strict=False):
            drawn = sentences if its_ratio is None else max(round(its_ratio * target_sentences), 1)
            parts.append(Part(corpus, standard=SOURCE, per_epoch=drawn))
        return parts
