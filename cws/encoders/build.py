"""An encoder from its settings, or from a checkpoint's blueprint."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cws.data.feature_set import MAX_PAIR_TAGS, SparseModel
from cws.data.featurizer import Featurizer
from cws.data.training_set import TrainingSet
from cws.encoders.bilstm import BiLSTM
from cws.encoders.custom import Custom
from cws.encoders.encoder import Encoder
from cws.encoders.labelled import LabelledEncoder, quad_keys
from cws.encoders.model import NeuralModel
from cws.encoders.network import Network
from cws.encoders.neural import NeuralEncoder, copy_of
from cws.encoders.sparse import SparseEncoder
from cws.errors import InputError
from cws.runtime import store
from cws.runtime.models.labelled import LabelledModel

_NOT_THE_NETWORKS = ("name", "sparse", "lr", "by_domain", "_partial_")


def make_encoder(
    training_set: TrainingSet,
    settings: Mapping[str, Any],
    blocks: np.ndarray | None,
    init: SparseModel | NeuralModel | None,
) -> Encoder:
    """``blocks`` is how tags share the sparse features' weights; see ``SparseEncoder``."""
    data, sparse_init = training_set.featurizer, init.sparse if isinstance(init, NeuralModel) else init
    sparse = _sparse_encoder(training_set, blocks, sparse_init) if data.vocabularies else None
    if settings["name"] == "sparse":
        assert sparse
        return sparse
    if isinstance(init, NeuralModel):
        return NeuralEncoder(data, copy_of(init.network), [init.heads] * data.num_domains, sparse)
    count = data.num_domains if has_domain_heads(settings) else 1
    network = _network(settings, data, count * len(data.scheme), training_set)
    return NeuralEncoder(data, network, [sorted({0, table % count}) for table in range(data.num_domains)], sparse)


def has_domain_heads(settings: Mapping[str, Any]) -> bool:
    """Whether under EasyAdapt each domain gets an output layer. A module that came built cannot."""
    return bool(settings.get("by_domain")) and not hasattr(settings.get("_target_"), "state_dict")


def rebuild_encoder(data: Featurizer, blueprint: Mapping[str, Any], settings: Mapping[str, Any]) -> Encoder:
    """The encoder that gave a blueprint. A custom network comes from ``settings`` if they name one."""
    if "keys" in blueprint:
        return LabelledEncoder(data, blueprint["keys"])
    if "blocks" in blueprint:
        return SparseEncoder(data, blueprint["blocks"])
    kind, stored = blueprint["network"]["kind"], blueprint["network"]["settings"]
    if kind == "custom" and settings.get("_target_") is not None:
        network: Network = _custom(dict(settings, window=stored["window"]), data, stored["tags"], stored["characters"])
    else:
        network = store.kind_of(kind)(**stored)
        if kind == "transformer":
            network.body.get_input_embeddings().requires_grad_(not settings.get("freeze_embeddings"))
    sparse = rebuild_encoder(data, blueprint["sparse"], settings) if blueprint["sparse"] else None
    return NeuralEncoder(data, network, blueprint["heads"], sparse)


def _sparse_encoder(training_set: TrainingSet, blocks: np.ndarray | None, init: Any) -> Encoder:
    """With many labels, a weight for every feature and tag would not fit in memory."""
    scheme = training_set.featurizer.scheme
    many = scheme.label_names and len(scheme) > MAX_PAIR_TAGS and blocks is None
    if isinstance(init, LabelledModel) or (many and init is None):
        return LabelledEncoder(training_set.featurizer, quad_keys(training_set, init), init)
    return SparseEncoder(training_set.featurizer, blocks, init)


def _network(settings: Mapping[str, Any], data: Featurizer, tags: int, training_set: TrainingSet) -> Network:
    own = {key: value for key, value in settings.items() if key not in _NOT_THE_NETWORKS}
    if settings["name"] == "bilstm":
        return BiLSTM.of([part.corpus for part in training_set.parts], data.columns.alphabet, tags, **own)
    if settings["name"] == "transformer":
        from cws.encoders.transformer import Transformer

        return Transformer.of(data.columns.alphabet, tags, **own)
    return _custom(settings, data, tags, data.characters)


def _custom(settings: Mapping[str, Any], data: Featurizer, tags: int, characters: np.ndarray) -> Custom:
    own = {key: value for key, value in settings.items() if key not in _NOT_THE_NETWORKS}
    if (target := own.pop("_target_", None)) is None:
        raise InputError("encoder._target_ is missing; give the name of your nn.Module, such as mine.CNN")
    window = own.pop("window")
    network = Custom.of(target, own, data.columns.alphabet, tags, window, characters)
    network.try_out()
    return network
