"""A slow model's opinion of some text. It is kept in shards under ``$CWS_CACHE``, so no sentence is read twice."""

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
from cws.models.opinion import Opinion
from cws.named import cache_folder
from cws.runtime import store
from cws.runtime.constraints import Constraints, Rules
from cws.runtime.models.base import Model, parts_of
from cws.runtime.models.devices import move_networks

SHARD = 32_000  # characters

log = logging.getLogger(__name__)


class Teacher:
    """A model that labels text.

    Args:
        device: For the model's networks.
        int8: On a CPU, quantise its transformers.
    """

    def __init__(self, model: Model, rules: Rules, device: str = "cpu", int8: bool = False) -> None:
        int8 = int8 and device == "cpu" and bool(_transformers(model))
        self._folder = cache_folder() / f"teacher-v1-{digest_of([model, int8])}"
        self._model, self._rules = copy.deepcopy(model) if int8 else model, rules
        move_networks(self._model, device)
        for network in _transformers(self._model) if int8 else ():
            _quantise(network.body)

    def read(self, text: Corpus) -> Opinion:
        """Of several processes, each reads its own share of the sentences."""
        rank, ranks = (dist.get_rank(), dist.get_world_size()) if dist.is_initialized() else (0, 1)
        keys = list(_keys(text))
        wanted = {keys[number]: number for number in range(rank, len(text), ranks)}
        found = {key: rows for shard in self._shards() for key, rows in _by_sentence(shard) if key in wanted}
        missing = text.select([number for key, number in wanted.items() if key not in found])
        if found:
            log.info("teacher: %d of %d sentences were labelled earlier", len(found), len(wanted))
        done = 0
        for chunk in missing.chunks(SHARD):
            found.update(_by_sentence(self._label(chunk)))
            log.info("teacher: labelled %d of %d characters", done := done + len(chunk.chars), len(missing.chars))
        if ranks > 1:
            shares: list[Any] = [None] * ranks
            dist.all_gather_object(shares, found)
            found = {key: rows for share in shares for key, rows in share.items()}
        return Opinion(text, np.concatenate([np.empty((0, 4), np.float32), *map(found.__getitem__, keys)]))

    def score(self, gold: Corpus) -> dict[str, float]:
        """Its scores on segmented text, which it reads as it does raw text."""
        text = Constraints(self._model.alphabet, self._rules)(gold.texts())
        found = scores(count(gold.with_cuts(gold.cuts), self.read(text).best()))
        return {name: value for name, value in found.items() if value is not None}

    def _label(self, text: Corpus) -> Opinion:
        opinion = Opinion.of(self._model, text)
        arrays = [text.chars, text.offsets, text.cuts]
        try:
            store.save(self._folder / str(digest_of(arrays)), text=arrays, marginals=opinion.marginals)
        except (OSError, InputError) as error:
            log.warning("teacher: labels are not kept (%s); set CWS_CACHE to a folder that can be written", error)
        return opinion

    def _shards(self) -> Iterator[Opinion]:
        for path in sorted(self._folder.glob("[0-9a-f]*")):
            try:
                shard = store.read(path)
            except (OSError, InputError):
                continue  # its sentences are labelled again
            yield Opinion(Corpus(*shard["text"]), shard["marginals"])


def _transformers(model: Model) -> list[Any]:
    return [part for part in parts_of(model) if getattr(part, "kind", None) == "transformer"]


def _keys(text: Corpus) -> Iterator[bytes]:
    for first, end in zip(text.offsets[:-1].tolist(), text.offsets[1:].tolist(), strict=True):
        yield text.chars[first:end].tobytes() + text.cuts[first:end].tobytes()


def _by_sentence(opinion: Opinion) -> Iterator[tuple[bytes, np.ndarray]]:
    return zip(_keys(opinion.text), np.split(opinion.marginals, opinion.text.offsets[1:-1]), strict=False)


def _quantise(body: torch.nn.Module) -> None:
    """A layer that narrows is left alone: its inputs have outliers, and rounding around those costs 0.4 F1."""
    linear = ((name, each) for name, each in body.named_modules() if isinstance(each, torch.nn.Linear))
    names = [name for name, each in linear if each.in_features <= each.out_features]
    try:
        with warnings.catch_warnings(action="ignore"):  # torch plans to move this to another package
            layers = dict.fromkeys(names, torch.ao.quantization.per_channel_dynamic_qconfig)
            torch.ao.quantization.quantize_dynamic(body, layers, inplace=True)
    except (AttributeError, RuntimeError):
        log.warning("this torch has no 8-bit layers, so the teacher reads in float32")
