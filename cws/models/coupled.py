"""The LightningModule of one CRF on two segmentation standards. Xia et al. (2016), sections 5 and 7.1."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from cws.checks import require_number
from cws.corpus.corpus import Corpus
from cws.corpus.tags import POSITION_TAGS, TagScheme
from cws.crf import ChainCRF, CoupledCRF
from cws.data.batch import Part
from cws.data.module import SegmentationDataModule
from cws.errors import InputError
from cws.models.tagger import Tagger
from cws.presets import preset

STANDARDS = ("target", "source")
_BLOCKS = (*STANDARDS, "shared", "joint")
_MAX_DRAW = 100_000_000  # sentences of one corpus in an epoch
_DEFAULT = preset("method", "coupled")["method"]


class CoupledTagger(Tagger):
    """A ``Tagger`` under a ``CoupledCRF``, whose tags pair one of ``data.train``'s with one of ``data.source``'s.

    Each sentence's labels speak of one side. Validation, and by default the saved model, read the target's. The
    arguments are those of ``Tagger``, and the keys of ``conf/method/coupled.yaml``.

    Args:
        source: Corpora to use in place of ``data.source``, of which a small part is held out, as of ``data.train``.
    """

    uses = ("source",)

    def __init__(
        self,
        data: SegmentationDataModule,
        encoder: Any = "sparse",
        *,
        mapping: Mapping[str, str] = _DEFAULT["mapping"],
        blocks: Mapping[str, float] = _DEFAULT["blocks"],
        agreement: float | None = _DEFAULT["agreement"],
        sentences: int | None = _DEFAULT["sentences"],
        ratio: float | Sequence[float] | None = _DEFAULT["ratio"],
        source: Sequence[Corpus] | None = None,
        **kwargs: Any,
    ) -> None:
        require_number("method.sentences", sentences, 1, _MAX_DRAW, whole=True, optional=True)
        require_number("method.agreement", agreement, 0, 100, optional=True)
        for each in ratio if isinstance(ratio, list | tuple) else [ratio]:
            require_number("method.ratio", each, 0, 1000, optional=True, above=True)
        self._scheme, self._source = _bundles(mapping), source
        self._blocks = _blocks(blocks, self._scheme)
        self._own: dict[str, Any] = {
            "mapping": mapping,
            "blocks": blocks,
            "agreement": agreement,
            "sentences": sentences,
            "ratio": ratio,
        }
        super().__init__(data, encoder, **kwargs)

    def _training_set(self, data: SegmentationDataModule) -> tuple[list[Part], TagScheme, np.ndarray]:
        """Corpus weighting: how many sentences an epoch draws from each."""
        if not (sources := data.split(data.source)[0] if self._source is None and data.source else self._source):
            raise InputError("CoupledTagger needs data.source; set it to a corpus in the other standard")
        if data.scheme.label_names:
            raise InputError("CoupledTagger predicts words, not their labels; set task=words")
        sentences, ratio = self._own["sentences"], self._own["ratio"]
        ratios = ratio if isinstance(ratio, list | tuple) else [ratio] * len(sources)
        if len(ratios) < len(sources) or (self._source is None and len(ratios) > len(sources)):
            raise InputError(f"method.ratio={ratio}: give one number, or one for each source file")
        target, *others = (part for part in data.parts if not any(part.corpus is each for each in data.source))
        parts = [replace(target, per_epoch=sentences), *others]
        for corpus, each in zip(sources, ratios, strict=False):
            drawn = sentences if each is None else max(round(each * (sentences or len(target.corpus))), 1)
            parts.append(Part(corpus, 1, drawn))
        return parts, self._scheme, self._blocks

    def _make_crf(self, scheme: TagScheme) -> ChainCRF:
        """With an ``agreement`` the transitions are fixed: each gap that both sides cut, or both join, scores that."""
        side, mapping = super()._make_crf(TagScheme.words()), np.zeros((4, 4), np.bool_)
        mapping[tuple(scheme.position_tags)] = True
        crf = CoupledCRF(side, side, mapping)
        if self._own["agreement"] is not None:
            crf.requires_grad_(False)
            crf.transitions.add_(self._own["agreement"] * torch.from_numpy(scheme.agrees)[:, None])
        return crf


def _within(value: Any, most: float) -> bool:
    return isinstance(value, int | float) and 0 <= value <= most


def _bundles(mapping: Any) -> TagScheme:
    """The bundles that a tag-to-tag mapping allows. Each tag maps to itself, so that any labels have a path."""
    if not isinstance(mapping, Mapping) or set(mapping) != set(POSITION_TAGS):
        raise InputError("method.mapping: give the source tags of each of B, I, E and S, as in method.mapping.B=BS")
    for tag, others in mapping.items():
        if (
            not isinstance(others, str | list)
            or tag not in others
            or any(each not in list(POSITION_TAGS) for each in others)
        ):
            raise InputError(f"method.mapping.{tag}={others}: give some of the letters BIES, with {tag} among them")
    allowed = [[other in mapping[tag] for other in POSITION_TAGS] for tag in POSITION_TAGS]
    return TagScheme(np.argwhere(np.array(allowed)).T, STANDARDS)


def _blocks(scales: Any, scheme: TagScheme) -> np.ndarray:
    """``[width, bundles]``: how much each of a feature's weights counts towards each bundle."""
    named = isinstance(scales, Mapping) and set(scales) == set(_BLOCKS)
    if not named or not all(_within(scale, 100) for scale in scales.values()) or not any(scales.values()):
        raise InputError(f"method.blocks: give each of {', '.join(_BLOCKS)} a factor from 0 to 100, and not all 0")
    target, source = (np.eye(4)[:, places] for places in scheme.position_tags)
    blocks = zip(_BLOCKS, (target, source, target + source, np.eye(len(scheme))), strict=True)
    return np.concatenate([scales[name] * block for name, block in blocks if scales[name]])
