"""The decisions and checks that go into building a ``Tagger`` from a DataModule."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch

from cws.checks import require_choice
from cws.corpus.tags import TagScheme
from cws.crf import ChainCRF
from cws.data.feature_set import SparseModel
from cws.data.featurizer import Featurizer
from cws.data.module import SegmentationDataModule
from cws.data.training_set import TrainingSpec
from cws.encoders.build import has_domain_heads
from cws.encoders.custom import inputs_asked_by
from cws.encoders.encoder import Encoder
from cws.encoders.model import NeuralModel
from cws.encoders.neural import NeuralEncoder
from cws.errors import InputError
from cws.features.columns import Columns
from cws.runtime.models.base import Model
from cws.runtime.models.standards import MultiStandardModel
from cws.standards import TARGET_STANDARD
from cws.text.alphabet import Alphabet

MAX_LABELS = 256
_WAYS_TO_USE = {
    "source": "CoupledTagger or EasyAdaptDataModule",
    "standards": "EasyAdaptDataModule",
    "raw": 'NPYCRFTagger or features={"sources": ["statistics"]}',
}

log = logging.getLogger(__name__)


def require_few_labels(spec: TrainingSpec) -> None:
    """Refuse a task whose lattice would be too large to train."""
    if len(spec.scheme.label_names) > MAX_LABELS:
        path = spec.parts[0].corpus.path
        raise InputError(f"{path}: over {MAX_LABELS} labels; merge the rare ones, or set task=words")


def warn_of_unused_text(data: SegmentationDataModule, module: str, reads: Sequence[str]) -> None:
    """Warn of text that neither the module nor the DataModule will read."""
    if data.given_parts is not None:
        return  # Whoever chose the parts may have made them from that text.
    for key, way in _WAYS_TO_USE.items():
        if data.has(key) and key not in reads and key not in data.keys_in_use():
            log.warning("%s is not used by %s; %s would use it", key, module, way)


def starting_point(
    init: Model | None, encoder: Mapping[str, Any], scheme: TagScheme
) -> SparseModel | NeuralModel | None:
    """Return the model whose weights training starts from. A model with other tags is of no use, and gives None."""
    if init is None:
        return None
    if isinstance(init, MultiStandardModel):
        init = init.in_standard(TARGET_STANDARD)
    if isinstance(init.taken_from, MultiStandardModel):
        log.warning("init has several standards; training starts from one of them, and the others are not kept")
    if not isinstance(init, SparseModel | NeuralModel):
        raise InputError(f"init: a model of kind {init.kind} cannot be fine-tuned; give one that is a single CRF")
    if isinstance(init, NeuralModel) and init.network.kind != encoder["name"]:
        raise InputError(f"init: the model has a network; set encoder={init.network.kind}")
    has_same_positions = np.array_equal(init.scheme.position_tags, scheme.position_tags)
    if has_same_positions and init.scheme.label_names == scheme.label_names:
        return init
    log.warning("init has other tags than this stage, which starts from nothing")
    return None


def wants_templates(encoder: Mapping[str, Any], domains: Sequence[int], start: Model | None) -> bool | None:
    """Return whether the model uses the character templates. None leaves that to ``choose_features``."""
    if encoder["name"] == "sparse":
        return True
    require_choice("encoder.sparse", encoder["sparse"], (True, False, None))
    # A network that came built, or from ``init``, cannot be given an output layer for each domain.
    can_adapt = has_domain_heads(encoder) or "domain" in inputs_asked_by(encoder.get("_target_"))
    has_one_output = isinstance(start, NeuralModel) or not can_adapt
    only_templates_can_adapt = any(domains) and has_one_output and encoder.get("by_domain")
    if encoder["sparse"] is None:
        return True if only_templates_can_adapt else None
    if only_templates_can_adapt and not encoder["sparse"]:
        log.warning(
            "encoder.sparse=false: this network has one output layer for all domains, so EasyAdapt does not adapt it; "
            "pass its class as the encoder, or set encoder.sparse=true"
        )
    return bool(encoder["sparse"])


def columns_of_network(encoder: Mapping[str, Any], start: Model | None, alphabet: Alphabet) -> Columns | None:
    """Return the feature columns that a network knows before training, or None if it reads no columns."""
    if isinstance(start, NeuralModel):
        return start.columns
    return Columns(alphabet) if "columns" in inputs_asked_by(encoder.get("_target_")) else None


def require_standards_apart(encoder: Encoder, featurizer: Featurizer) -> None:
    """Refuse an encoder that would give every standard the same scores."""
    if featurizer.standards and isinstance(encoder, NeuralEncoder) and not encoder.tells_domains_apart:
        raise InputError(
            "data.standards: this network has one output layer for all standards, so it cannot tell them apart; "
            "set encoder.sparse=true, or train a new network from its class with encoder.by_domain=true"
        )


def copy_transitions(transitions: np.ndarray, crf: ChainCRF) -> None:
    """Set a layer's scores from a saved model's array, whose last two rows are the start and the end scores."""
    scores = torch.tensor(transitions)
    if not crf.transitions.requires_grad and not torch.allclose(crf.transitions, scores[:-2].nan_to_num(neginf=0)):
        log.warning("agreement is not used: the model keeps the transitions of init, which has other ones")
    with torch.no_grad():
        crf.transitions.copy_(scores[:-2])
        crf.start.copy_(scores[-2])
        crf.end.copy_(scores[-1])


def report_encoder(encoder: Mapping[str, Any], featurizer: Featurizer, features: Mapping[str, Any]) -> None:
    """Log which feature templates a network was given, since the data can decide that."""
    if encoder["name"] == "sparse":
        return
    templates = [template for vocabulary in featurizer.vocabularies for template in vocabulary.templates]
    if not templates:
        log.info("encoder: %s alone, with no sparse features", encoder["name"])
        if features["added_templates"]:
            log.warning("features.added_templates is not used by a network alone; set encoder.sparse to true or false")
        return
    has_character_templates = any(template in templates for template in features["templates"])
    which = "including" if has_character_templates else "without"
    log.info("encoder: %s, plus %d sparse templates, %s features.templates", encoder["name"], len(templates), which)
