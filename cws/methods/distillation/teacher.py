"""Have a slow model label text. Its labels are kept under ``$CWS_CACHE``, so that it reads no sentence twice."""

import copy
import logging
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
import torch.distributed as dist

from cws.corpus.corpus import Corpus
from cws.data.cache import digest_of
from cws.errors import InputError
from cws.evaluation.counts import count, scores
from cws.methods.distillation.posteriors import TagPosteriors
from cws.named import cache_folder
from cws.runtime import store
from cws.runtime.constraints import Constraints, Rules
from cws.runtime.models.base import Model, parts_of
from cws.runtime.models.devices import move_networks

SHARD = 32_000  # The number of characters that are labelled, and then written to the cache, at a time.

log = logging.getLogger(__name__)


class Teacher:
    """A model that gives its posteriors for text, through the cache.

    Args:
        device: The device for the model's networks.
        int8: Whether to quantise its transformers, if they are on a CPU.
    """

    def __init__(self, model: Model, rules: Rules, device: str = "cpu", int8: bool = False) -> None:
        quantises = int8 and device == "cpu" and bool(_transformers(model))
        self._folder = cache_folder() / f"teacher-v1-{digest_of([model, quantises])}"
        self._model = copy.deepcopy(model) if quantises else model
        self._rules = rules
        move_networks(self._model, device)
        if quantises:
            for network in _transformers(self._model):
                _quantise(network.body)

    def read(self, text: Corpus) -> TagPosteriors:
        """Return the model's posteriors. If the job has several processes, each labels a share of the sentences."""
        rank = dist.get_rank() if dist.is_initialized() else 0
        world_size = dist.get_world_size() if dist.is_initialized() else 1
        keys = list(_sentence_keys(text))
        our_sentences = {keys[number]: number for number in range(rank, len(text), world_size)}
        marginals = {key: rows for shard in self._shards() for key, rows in _by_sentence(shard) if key in our_sentences}
        if marginals:
            log.info("teacher: %d of %d sentences were labelled earlier", len(marginals), len(our_sentences))

        missing = text.select([number for key, number in our_sentences.items() if key not in marginals])
        chars_done = 0
        for chunk in missing.chunks(SHARD):
            marginals.update(_by_sentence(self._label(chunk)))
            chars_done += len(chunk.chars)
            log.info("teacher: labelled %d of %d characters", chars_done, len(missing.chars))

        if world_size > 1:
            shares: list[Any] = [None] * world_size
            dist.all_gather_object(shares, marginals)
            marginals = {key: rows for share in shares for key, rows in share.items()}
        return TagPosteriors(text, np.concatenate([np.empty((0, 4), np.float32), *(marginals[key] for key in keys)]))

    def score(self, gold: Corpus) -> dict[str, float]:
        """Return the model's scores on segmented text, which it reads just as it reads raw text."""
        text = Constraints(self._model.alphabet, self._rules)(gold.spaced_texts())
        gold_words = gold.with_cuts(gold.cuts)  # This drops any parts of speech.
        all_scores = scores(count(gold_words, self.read(text).best()))
        return {name: value for name, value in all_scores.items() if value is not None}

    def _label(self, text: Corpus) -> TagPosteriors:
        posteriors = TagPosteriors.of(self._model, text)
        arrays = [text.chars, text.offsets, text.cuts]
        try:
            store.save(self._folder / str(digest_of(arrays)), text=arrays, marginals=posteriors.marginals)
        except (OSError, InputError) as error:
            log.warning("teacher: labels are not kept (%s); set CWS_CACHE to a folder that can be written", error)
        return posteriors

    def _shards(self) -> Iterator[TagPosteriors]:
        for path in sorted(self._folder.glob("[0-9a-f]*")):
            try:
                shard = store.read(path)
            except (OSError, InputError):
                continue  # The sentences of a damaged shard are labelled again.
            yield TagPosteriors(Corpus(*shard["text"]), shard["marginals"])


def _transformers(model: Model) -> list[Any]:
    return [part for part in parts_of(model) if getattr(part, "kind", None) == "transformer"]


def _sentence_keys(text: Corpus) -> Iterator[bytes]:
    """Yield what identifies each sentence in the cache: its characters and its fixed gaps."""
    for start, end in zip(text.offsets[:-1].tolist(), text.offsets[1:].tolist(), strict=True):
        yield text.chars[start:end].tobytes() + text.cuts[start:end].tobytes()


def _by_sentence(posteriors: TagPosteriors) -> Iterator[tuple[bytes, np.ndarray]]:
    rows = np.split(posteriors.marginals, posteriors.text.offsets[1:-1])
    return zip(_sentence_keys(posteriors.text), rows, strict=False)


def _quantise(body: torch.nn.Module) -> None:
    """Give linear layers 8-bit weights. One that narrows is left alone, as outliers in its input would cost 0.4 F1."""
    names = [
        name
        for name, layer in body.named_modules()
        if isinstance(layer, torch.nn.Linear) and layer.in_features <= layer.out_features
    ]
    try:
        with warnings.catch_warnings(action="ignore"):  # torch warns that it plans to move this to another package.
            layers = dict.fromkeys(names, torch.ao.quantization.per_channel_dynamic_qconfig)
            torch.ao.quantization.quantize_dynamic(body, layers, inplace=True)
    except (AttributeError, RuntimeError):
        log.warning("this torch has no 8-bit layers, so the teacher reads in float32")
