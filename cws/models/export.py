"""Export a ``Tagger`` as a model that behaves as the module does, or say why that cannot be done.

The usual saved model holds the encoder's weights and runs Viterbi, with no ``Tagger`` in it. That would silently drop
what a subclass adds in ``forward`` or ``decode``. So the module is first tried on some text, in evaluation mode:

- If ``forward`` gives the encoder's own scores, the usual model is right. This is so for a change to training alone.
- If it gives other scores, the model holds the subclass itself, as a ``SubclassModel``.
- If ``decode`` gives other tags than the built-in one, no saved model can follow it, and export is refused.

A module that has learnt several standards is tried in each, and gives a ``MultiStandardModel``.
"""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor

from cws.corpus.batches import plan_batches
from cws.corpus.corpus import Corpus
from cws.data.batch import Batch
from cws.data.loader import DECODING_BATCH_CHARS
from cws.errors import InputError
from cws.evaluation.models import calibrate
from cws.models.protocol import TaggerLike
from cws.models.subclass_model import SubclassModel
from cws.runtime.models.base import ChainModel
from cws.runtime.models.standards import MultiStandardModel, other_standards
from cws.standards import TARGET_STANDARD
from cws.text.codes import to_text
from cws.trust import name_of

_TRIAL_SENTENCE_CHARS = 32
_TRIAL_DEV_CHARS = 50_000
_TOLERANCE = 1e-3  # The same weights give slightly different scores on another device.

log = logging.getLogger(__name__)


def exported_chain(tagger: TaggerLike, dev: Corpus | None, can_hold_subclass: bool = True) -> ChainModel:
    """Return a copy of the module's present weights as a model that scores tags as its ``forward`` does.

    Args:
        dev: Text to try the module on, besides made-up sentences of the characters that it knows.
        can_hold_subclass: False refuses a ``forward`` that changes the scores.
    """
    name = type(tagger).__name__
    overridden = [method for method in ("forward", "decode") if _built_in(tagger, method) is not None]
    text = _trial_text(tagger, dev, is_thorough=bool(overridden))
    with _evaluating(tagger):
        batches = _batches(tagger, text)
        built_in_decode = _built_in(tagger, "decode")
        if built_in_decode and not all(_agree(tagger.decode(b), built_in_decode(tagger, b), b) for b in batches):
            raise InputError(
                f"{name} cannot be saved: its decode gives other tags than Viterbi, which a saved model always runs; "
                "make the change in forward, or keep a checkpoint and use Trainer.predict"
            )
        if all(_agree(tagger(batch), tagger.encoder(batch)[0], batch) for batch in batches):
            for method in overridden:
                log.warning(
                    "%s.%s changed nothing on %d trial sentences, so the saved model does without it",
                    *(name, method, len(text)),
                )
            return _joined(tagger, tagger.encoder.export_standards(tagger.crf, tagger.featurizer.standard_names))
        if not can_hold_subclass:
            raise InputError(
                f"{name} cannot be saved: its forward changes the scores, and NPYCRF's sampler and saved model read "
                "the encoder alone; make the change in a custom encoder"
            )
        target = _subclass_model(tagger, text, batches)
        others = {
            standard: SubclassModel(**target.state(), standard=standard) for standard in tagger.featurizer.standards
        }
        return _joined(tagger, {TARGET_STANDARD: target, **others})


def calibrated(model: ChainModel, dev: Corpus, other_devs: Mapping[str, Corpus]) -> ChainModel:
    """Fit each standard's temperature to its own dev set. One that has no dev set takes the target's temperature."""
    calibrate(model, dev)
    for standard, member in other_standards(model).items():
        if standard in other_devs:
            calibrate(member, other_devs[standard])
        else:
            member.temperature = model.temperature
    return model


def _joined(tagger: TaggerLike, members: Mapping[str, ChainModel]) -> ChainModel:
    """Return the models of the module's standards as one model."""
    rules = {standard: learnt.rules for standard, learnt in tagger.featurizer.standards.items()}
    return MultiStandardModel.of(members, rules) if rules else members[TARGET_STANDARD]


def _subclass_model(tagger: TaggerLike, text: Corpus, batches: list[Batch]) -> SubclassModel:
    """Build the subclass again as a reader of the saved model will, and check that it gives the same scores."""
    name = type(tagger).__name__
    full_name = name_of(type(tagger))
    refusal = f"{name} cannot be saved: its forward changes the scores, so the model must hold the class"
    if full_name is None:
        raise InputError(f"{refusal}; define it at the top level of a module")
    way_out = "give it plain arguments, call self.save_hyperparameters() in it, and keep what it learns in state_dict"
    try:
        model = SubclassModel.of(tagger, full_name)
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{refusal}, which could not be built again ({error}); {way_out}") from error
    for batch, batch_of_copy in zip(batches, _batches(model.tagger, text), strict=True):
        if not _agree(tagger(batch), model.tagger(batch_of_copy), batch):
            raise InputError(f"{refusal}, which gave other scores when it was built again; {way_out}")
    log.info('%s.forward changes the scores, so the model holds the class; load it with trust="%s"', name, full_name)
    return model


def _built_in(tagger: TaggerLike, method: str) -> Callable[[TaggerLike, Batch], Tensor] | None:
    """Return the method of our own class that the module overrides, or None if it does not override it."""
    our_class = next(cls for cls in type(tagger).__mro__ if cls.__module__.startswith("cws."))
    ours = getattr(our_class, method)
    return None if getattr(getattr(tagger, method), "__func__", None) is ours else ours


def _trial_text(tagger: TaggerLike, dev: Corpus | None, is_thorough: bool) -> Corpus:
    """Return the text to try. One sentence is enough to notice an edit to ``Tagger.forward`` itself."""
    known = to_text(tagger.featurizer.characters.astype(np.uint32)) or "0"
    sentences = [known[start : start + _TRIAL_SENTENCE_CHARS] for start in range(0, len(known), _TRIAL_SENTENCE_CHARS)]
    if dev is not None:
        sentences = [*next(dev.chunks(_TRIAL_DEV_CHARS)).texts(), *sentences]
    return Corpus.from_texts(sentences if is_thorough else [sentences[0][:_TRIAL_SENTENCE_CHARS]])


def _batches(tagger: TaggerLike, text: Corpus) -> list[Batch]:
    batches = []
    for standard in tagger.featurizer.standard_names:
        examples = tagger.featurizer.decoding_examples(text.texts(), standard)
        plan = plan_batches(np.arange(len(text)), examples.corpus.lengths, DECODING_BATCH_CHARS)
        batches += [tagger.featurizer.batch(examples, sentences) for sentences in plan]
    return [tagger.on_before_batch_transfer(batch, 0).to(tagger.device) for batch in batches]


def _agree(one: Tensor, other: Tensor, batch: Batch) -> bool:
    """Return whether two sets of scores, or of tags, are the same at every character of a batch."""
    if one.shape != other.shape:
        return False
    is_character = torch.arange(one.shape[1]) < batch.lengths.cpu()[:, None]
    one_values, other_values = (each.cpu()[is_character].float() for each in (one, other))
    return torch.allclose(one_values, other_values, rtol=_TOLERANCE / 10, atol=_TOLERANCE)


@contextmanager
def _evaluating(tagger: TaggerLike) -> Iterator[None]:
    """Turn off dropout and gradients, and then leave each submodule in the mode that it was in."""
    modes = {module: module.training for module in tagger.modules()}
    try:
        for module in modes:
            module.training = False
        with torch.no_grad():
            yield
    finally:
        for module, was_training in modes.items():
            module.training = was_training
