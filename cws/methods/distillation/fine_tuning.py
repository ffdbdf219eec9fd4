"""Get a run's teacher: open a saved model, or fine-tune a transformer on the labelled text."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import torch
import torch.distributed as dist

from cws.data import Corpus, SegmentationDataModule
from cws.data.cache import cached
from cws.errors import InputError
from cws.job import Run, distributed
from cws.job.values import model_reference
from cws.methods.distillation.settings import TransformerSettings
from cws.methods.distillation.teacher import Teacher
from cws.models import Model, Tagger
from cws.presets import preset

CHINESE = "google-bert/bert-base-chinese"
MULTILINGUAL = "google-bert/bert-base-multilingual-cased"
_HAN = (0x3400, 0xA000)
_KANA = (0x3040, 0x3100)
# These keys of ``trainer`` are the student's alone, or do not change what is learnt.
_STUDENTS_KEYS = ("max_epochs", "patience", "average", "threads", "checkpoint_seconds")

log = logging.getLogger(__name__)


class TeacherTagger(Tagger):
    """The teacher's LightningModule. Being a class of its own, it is never replaced by the run's ``model``."""


def find_teacher(run: Run, path: str | None, int8: bool = False, **transformer: Any) -> Teacher:
    """Return the saved model at ``path`` as a teacher or, with no path, a transformer that is fine-tuned now.

    Args:
        transformer: The keys of ``TransformerSettings``.
    """
    if path is None:
        settings = TransformerSettings.from_keys(transformer, "method.transformer")
        name = settings.model or default_transformer(run.data.train)
        model = _fine_tuned(run, name, settings)
    else:
        name = model_reference(path)
        model = run.load(path, words=True)
        if not run.data.has("dev"):
            log.warning(
                "%s: if the teacher learnt from data.train, it has seen this run's dev, "
                "which flatters it and its student; set data.dev",
                path,
            )
    run.credits.setdefault("teacher", []).append(name)
    device = "cpu"
    if run.config["trainer"]["accelerator"] != "cpu" and torch.cuda.is_available():
        device = f"cuda:{distributed.local_rank() % torch.cuda.device_count()}"
    return Teacher(model, run.data.rules, device, int8)


def default_transformer(text: Corpus) -> str:
    """Return the name of Chinese BERT for Chinese text, and that of multilingual BERT for any other."""
    han_share, kana_share = (np.mean((first <= text.chars) & (text.chars < end)) for first, end in (_HAN, _KANA))
    return CHINESE if han_share > 0.3 and kana_share < 0.01 else MULTILINGUAL


def _fine_tuned(run: Run, name: str, settings: TransformerSettings) -> Model:
    """Fine-tune a transformer. Nothing of the student's reaches it, so a sweep over students finds it in the cache."""
    data = SegmentationDataModule.like(run.data)
    data.batch_chars = preset("encoder=transformer")["batch_chars"]
    arguments: dict[str, Any] = {
        "encoder": {"name": "transformer", "model": name, "layers": settings.layers, "lr": settings.lr},
        "features": {"sources": [], "lexicon_templates": [], "word_templates": []},
        "trainer": {"max_epochs": settings.epochs, "patience": None, "average": False, "threads": None},
    }
    data.features = data.features | {"added_templates": []}
    data.conventions = data.conventions.without_idioms()

    def fit() -> Model:
        try:
            return run.fit(
                "teacher", data=data, module=TeacherTagger, optim="adagrad", scheduler=None, margin=0, **arguments
            )
        except InputError as error:
            raise InputError(str(error).replace("encoder.", "method.transformer.", 1)) from None

    if dist.is_initialized():  # A process that found the model in its cache would leave the others waiting.
        return fit()
    folder = Path(name).expanduser()
    model_files = sorted(file for file in folder.iterdir() if file.is_file()) if folder.is_dir() else []
    texts = [[corpus.chars, corpus.offsets, corpus.cuts] for corpus in (data.train, data.dev)]
    inputs = [arguments, model_files, texts, data.alphabet, data.rules, data.seed, *_unusual_training(run)]
    return cached("transformer", 1, inputs, fit)


def _unusual_training(run: Run) -> list[str]:
    """Describe what else could change the teacher: the run's callbacks, and keys such as ``trainer.max_time``."""
    defaults = preset()["trainer"]
    changed = {
        key: value
        for key, value in run.config["trainer"].items()
        if key not in _STUDENTS_KEYS and value != defaults.get(key)
    }
    return [repr(sorted(section.items())) for section in (changed, run.config["callbacks"]) if section]
