"""The saved model of a subclass of ``Tagger`` whose ``forward`` changes the scores."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch

from cws.corpus.batches import plan_batches
from cws.corpus.corpus import Corpus
from cws.data.loader import DECODING_BATCH_CHARS
from cws.encoders.encoder import transitions_of
from cws.encoders.model import use_one_thread_if_forked
from cws.models.checkpoint import Blueprint, arguments_for
from cws.models.protocol import TaggerLike
from cws.runtime.models.base import ChainModel
from cws.runtime.store import Code
from cws.standards import TARGET_STANDARD


class SubclassModel(ChainModel):
    """Scores text with the user's own LightningModule. It needs torch, and opens only if its class is trusted.

    Args:
        code: The name of the class.
        hyperparameters: The arguments of its constructor.
        blueprint: What ``Tagger.blueprint`` gave.
        weights: Its ``state_dict``, as arrays.
        standard: The name of the standard to segment in.
    """

    kind = "subclass"

    def __init__(
        self,
        code: Code,
        hyperparameters: Mapping[str, Any],
        blueprint: Mapping[str, Any],
        weights: Mapping[str, np.ndarray],
        temperature: float = 1.0,
        standard: str = TARGET_STANDARD,
    ) -> None:
        self._state = {"code": code, "hyperparameters": hyperparameters, "blueprint": blueprint, "weights": weights}
        if standard != TARGET_STANDARD:
            self._state["standard"] = standard
        self._standard = standard
        cls = Code.load(code)
        with torch.inference_mode(False), torch.random.fork_rng(devices=[]):
            tagger = cls(Blueprint(lambda name, _: blueprint[name]), **arguments_for(cls, hyperparameters))
            try:
                tagger.load_state_dict({name: torch.from_numpy(array) for name, array in weights.items()})
            except RuntimeError as error:
                raise ValueError(f"the weights do not fit {code.name}") from error
        self.tagger: TaggerLike = tagger.eval()
        self.scheme = self.tagger.featurizer.scheme
        self.alphabet = self.tagger.featurizer.columns.alphabet
        self.temperature = temperature

    @classmethod
    def of(cls, tagger: TaggerLike, class_name: str) -> "SubclassModel":
        """Return a model with a copy of a module's present weights."""
        weights = {name: tensor.detach().cpu().numpy().copy() for name, tensor in tagger.state_dict().items()}
        return cls(Code(class_name), tagger.plain_hyperparameters(), tagger.blueprint(), weights)

    def state(self) -> dict[str, Any]:
        return self._state | {"temperature": self.temperature}

    def scores(self, corpus: Corpus) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        use_one_thread_if_forked()
        tagger = self.tagger
        num_tags = len(self.scheme)
        fixed = transitions_of(tagger.crf)
        has_pair_features = len(tagger.featurizer.vocabularies) > 1
        emissions = np.zeros((len(corpus.chars), num_tags), np.float32)
        transitions = np.tile(fixed[:-2], (len(corpus.chars) if has_pair_features else 1, 1, 1))

        examples = tagger.featurizer.constrained_examples(corpus, corpus, self._standard)
        for sentences in plan_batches(np.flatnonzero(corpus.lengths), corpus.lengths, DECODING_BATCH_CHARS):
            batch = tagger.on_before_batch_transfer(tagger.featurizer.batch(examples, sentences), 0)
            steps = np.arange(batch.chars.shape[1])
            is_character = steps < corpus.lengths[sentences, None]
            characters = (corpus.offsets[sentences, None] + steps)[is_character]
            with torch.no_grad():
                emissions[characters] = tagger(batch).float().numpy()[is_character]
                varying = tagger.encoder.transitions(batch)
            if varying is not None:
                transitions[characters] += varying.numpy()[is_character]
        return emissions, transitions, fixed[-2], fixed[-1]
