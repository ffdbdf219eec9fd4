"""What a run does before it distils: it gets a teacher, and chooses what the teacher reads."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
import torch.distributed as dist

from cws.corpus.corpus import Corpus
from cws.data.cache import cached
from cws.data.module import SegmentationDataModule
from cws.errors import InputError
from cws.job import distributed
from cws.job.settings import absolute
from cws.job.teacher import Teacher
from cws.presets import preset
from cws.runtime.models.base import Model
from cws.suggesting.choice import choose

if TYPE_CHECKING:
    from cws.job.run import Run

CHINESE, MULTILINGUAL = "google-bert/bert-base-chinese", "google-bert/bert-base-multilingual-cased"
_HAN, _KANA = (0x3400, 0xA000), (0x3040, 0x3100)
_NOT_THE_TEACHERS = ("max_epochs", "patience", "average", "threads", "checkpoint_seconds")  # of the keys of ``trainer``

log = logging.getLogger(__name__)


def find_teacher(run: "Run", path: str | None, int8: bool, transformer: dict[str, Any]) -> Teacher:
    if path is None:
        name = str(transformer["model"] or default_transformer(run.data.train))
        model = _fine_tuned(run, name, **{key: value for key, value in transformer.items() if key != "model"})
    else:
        name, model = absolute(path), run.load(path, words=True)
    run._teachers.append(name)
    if path is not None and not run.data.has("dev"):
        log.warning(
            "%s: if the teacher learnt from data.train, it has seen this run's dev, "
            "which flatters it and its student; set data.dev",
            path,
        )
    gpu = run._settings["trainer"]["accelerator"] != "cpu" and torch.cuda.is_available()
    device = f"cuda:{distributed.local_rank() % torch.cuda.device_count()}" if gpu else "cpu"
    return Teacher(model, run.data.rules, device, int8)


def doubtful(run: "Run", model: Model, chars: int) -> Corpus:
    def chosen() -> list[np.ndarray]:
        data = run.data
        known = {*data.train.words(), *data.listed_words[0]}
        text = choose(model, data.rules, data.raw.chunks(), chars=chars, answer_cost=0, known=known)
        return [text.chars, text.offsets, text.cuts]

    codes, offsets, cuts = run.stage("doubtful", chosen)
    return Corpus(codes, offsets, cuts)


def default_transformer(text: Corpus) -> str:
    han, kana = (np.mean((first <= text.chars) & (text.chars < end)) for first, end in (_HAN, _KANA))
    return CHINESE if han > 0.3 and kana < 0.01 else MULTILINGUAL


def _fine_tuned(run: "Run", model: str, layers: int | None, epochs: int, lr: float) -> Model:
    """The student's method, features and optimiser do not reach it, so a sweep over those finds it in the cache."""
    data, usual = SegmentationDataModule.like(run.data), preset("encoder", "transformer")
    data.batch_chars, data.idioms = usual["batch_chars"], None
    unused = ("sources", "lexicon_templates", "word_templates")
    settings: dict[str, Any] = {
        "encoder": {"name": "transformer", "model": model, "layers": layers, "lr": lr},
        "features": {key: [] for key in unused},
        "trainer": {"max_epochs": epochs, "patience": None, "average": False, "threads": None},
    }

    def fit() -> Model:
        try:
            return run.fit("teacher", data=data, optim="adagrad", scheduler=None, margin=0, **settings)
        except InputError as error:
            raise InputError(str(error).replace("encoder.", "method.transformer.", 1)) from None

    if dist.is_initialized():  # a process that found it there would leave the others waiting
        return fit()
    folder = Path(model).expanduser()
    files = sorted(each for each in folder.iterdir() if each.is_file()) if folder.is_dir() else []
    texts = [[each.chars, each.offsets, each.cuts] for each in (data.train, data.dev)]
    return cached("transformer", 1, [settings, files, texts, data.alphabet, data.rules, data.seed, *_loop(run)], fit)


def _loop(run: "Run") -> list[str]:
    """The run's callbacks, and its unusual keys of ``trainer``, such as ``max_time``."""
    usual, given = preset("trainer", "cpu")["trainer"], run._settings["trainer"]
    changed = {key: value for key, value in given.items() if key not in _NOT_THE_TEACHERS and value != usual.get(key)}
    return [repr(sorted(each.items())) for each in (changed, run._settings["callbacks"]) if each]
