"""Build an encoder from the settings in the config group ``encoder``, or from the blueprint in a checkpoint."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np

from cws.data.feature_set import MAX_PAIR_TAGS, SparseModel
from cws.data.featurizer import Featurizer
from cws.data.training_set import TrainingSet
from cws.encoders.bilstm import BiLSTM
from cws.encoders.custom import Custom
from cws.encoders.encoder import Encoder
from cws.encoders.labelled import LabelledEncoder, entry_keys
from cws.encoders.model import NeuralModel
from cws.encoders.network import Network
from cws.encoders.neural import NeuralEncoder, copy_of
from cws.encoders.sparse import SparseEncoder
from cws.errors import InputError
from cws.presets import preset
from cws.runtime import store
from cws.runtime.models.base import ChainModel
from cws.runtime.models.labelled import LabelledModel
from cws.runtime.models.linear import LinearModel
from cws.text.characters import vocabulary_of

# These keys of ``encoder`` say how a network is used. The others are arguments of the network itself.
_USAGE_KEYS = ("name", "sparse", "lr", "by_domain", "_partial_")
_SHARED_HEAD = 0

log = logging.getLogger(__name__)


def make_encoder(
    training_set: TrainingSet,
    settings: Mapping[str, Any],
    sharing: np.ndarray | None,
    init: SparseModel | NeuralModel | None,
) -> Encoder:
    """Build the encoder for a training set.

    Args:
        training_set: Its featurizer decides whether there are sparse features.
        settings: The keys of ``encoder``.
        sharing: How tags share the weights of sparse features, as ``SparseEncoder`` takes it.
        init: A model whose weights the encoder starts from. If it has a network, that network is copied, so the
            settings that describe a new one, such as ``window``, get a warning.
    """
    featurizer = training_set.featurizer
    sparse_init = init.sparse if isinstance(init, NeuralModel) else init
    if settings["name"] == "sparse":
        return _sparse_encoder(training_set, sharing, sparse_init)

    sparse = _sparse_encoder(training_set, sharing, sparse_init) if featurizer.vocabularies else None
    domains = range(featurizer.num_domains)
    if isinstance(init, NeuralModel):
        network = copy_of(init.network)
        _freeze_embeddings(network, settings)
        _warn_of_settings_for_a_new_network(settings)
        heads = [init.heads for _ in domains]
        return NeuralEncoder(featurizer, network, heads, sparse, [init.domain for _ in domains])
    if has_domain_heads(settings):
        network = _new_network(settings, training_set, len(domains) * len(featurizer.scheme))
        heads = [sorted({_SHARED_HEAD, domain}) for domain in domains]
    else:
        network = _new_network(settings, training_set, len(featurizer.scheme))
        heads = [[_SHARED_HEAD] for _ in domains]
    return NeuralEncoder(featurizer, network, heads, sparse)


def has_domain_heads(settings: Mapping[str, Any]) -> bool:
    """Return whether a new network gets a head, which is a score for each tag, for each domain of EasyAdapt.

    A module that the user has already built cannot, because its number of outputs is fixed.
    """
    is_already_built = hasattr(settings.get("_target_"), "state_dict")
    return bool(settings.get("by_domain")) and not is_already_built


def rebuild_encoder(featurizer: Featurizer, blueprint: Mapping[str, Any], settings: Mapping[str, Any]) -> Encoder:
    """Build the encoder that gave a ``blueprint``, ready for a checkpoint's weights to be loaded into it.

    If ``settings``, the keys of ``encoder``, name a custom module, it is used in place of the one in the blueprint.
    """
    if "keys" in blueprint:
        return LabelledEncoder(featurizer, blueprint["keys"])
    if "blocks" in blueprint:
        return SparseEncoder(featurizer, sharing=blueprint["blocks"])

    kind = blueprint["network"]["kind"]
    stored = blueprint["network"]["settings"]
    network: Network
    if kind == "custom" and settings.get("_target_") is not None:
        with_window = dict(settings, window=stored["window"])
        network = _custom_network(with_window, featurizer, stored["tags"], stored["characters"])
    else:
        network = store.kind_of(kind)(**stored)
        _freeze_embeddings(network, settings)
    sparse = rebuild_encoder(featurizer, blueprint["sparse"], settings) if blueprint["sparse"] else None
    return NeuralEncoder(featurizer, network, blueprint["heads"], sparse, blueprint.get("domains"))


def _freeze_embeddings(network: Any, settings: Mapping[str, Any]) -> None:
    """Apply ``freeze_embeddings`` to a stored transformer, since a file does not say which weights were frozen."""
    if network.kind == "transformer":
        network.body.get_input_embeddings().requires_grad_(not settings.get("freeze_embeddings"))


def _warn_of_settings_for_a_new_network(settings: Mapping[str, Any]) -> None:
    defaults = preset(f"encoder={settings['name']}")["encoder"]
    still_used = (*_USAGE_KEYS, "_target_", "freeze_embeddings")
    changed = [f"encoder.{key}" for key in settings if key not in still_used and settings[key] != defaults.get(key)]
    if changed:
        log.warning("the network of init keeps its own settings, whatever is given as %s", ", ".join(changed))


def _sparse_encoder(training_set: TrainingSet, sharing: np.ndarray | None, init: ChainModel | None) -> Encoder:
    """Build a ``SparseEncoder`` or a ``LabelledEncoder``, whichever matches ``init`` or else suits the tags."""
    featurizer = training_set.featurizer
    has_many_labels = bool(featurizer.scheme.label_names) and len(featurizer.scheme) > MAX_PAIR_TAGS
    if isinstance(init, LabelledModel) or (init is None and has_many_labels and sharing is None):
        return LabelledEncoder(featurizer, entry_keys(training_set, init), init)
    assert init is None or isinstance(init, LinearModel)
    return SparseEncoder(featurizer, sharing, init)


def _new_network(settings: Mapping[str, Any], training_set: TrainingSet, tags: int) -> Network:
    featurizer = training_set.featurizer
    alphabet = featurizer.columns.alphabet
    if settings["name"] == "bilstm":
        return BiLSTM.of([part.corpus for part in training_set.parts], alphabet, tags, **_network_arguments(settings))
    if settings["name"] == "transformer":
        from cws.encoders.transformer import Transformer  # Its library is optional, and slow to import.

        return Transformer.of(alphabet, tags, **_network_arguments(settings))
    return _custom_network(settings, featurizer, tags, featurizer.characters)


def _custom_network(settings: Mapping[str, Any], featurizer: Featurizer, tags: int, characters: np.ndarray) -> Custom:
    arguments = _network_arguments(settings)
    target = arguments.pop("_target_", None)
    if target is None:
        raise InputError("encoder._target_ is missing; give the name of your nn.Module, such as mine.CNN")
    window = arguments.pop("window")
    columns = featurizer.columns
    offered = {
        "vocabulary": vocabulary_of(characters),
        "column_sizes": columns.sizes,
        "num_domains": featurizer.num_domains,
    }
    network = Custom.of(target, arguments, columns.alphabet, tags, window, characters, offered)
    if "columns" in network.named_inputs and not featurizer.gives_columns:
        raise InputError("encoder: the module asks for columns, which must be known before it is built; give its class")
    network.try_out(columns.sizes, featurizer.num_domains)
    return network


def _network_arguments(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if key not in _USAGE_KEYS}
