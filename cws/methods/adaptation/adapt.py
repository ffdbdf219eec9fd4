"""Adapt a saved model to a new domain, with no labelled corpus and nothing from its own training.

1. Gather the words to learn: those discovered in the raw text, the user's terms, and new words in the corrections.
2. List them in the model's lexicon, as Xia et al. (2016) list a dictionary's words.
3. Label excerpts around them, and train a patch on those partial labels, as Yang and Vozila (2014) train on links.
4. Train a further patch on the corrected sentences, for the gaps that are still wrong.

No weight of the original model changes. ``patch.py`` says why that keeps it from forgetting.
"""

import logging
import random
from collections.abc import Iterator

import numpy as np
from tqdm import tqdm

from cws.atomic import writing
from cws.corpus.corpus import Corpus
from cws.discovery.knowledge import Knowledge
from cws.discovery.made_up import MadeUpText
from cws.discovery.reading import Reader
from cws.discovery.search import discover
from cws.errors import InputError
from cws.evaluation.changes import compare
from cws.job import Run
from cws.methods import method
from cws.methods.adaptation import lessons
from cws.methods.adaptation.corrections import Corrections, read_corrections
from cws.methods.adaptation.entries import Entries, Entry, read_terms, with_listed_words, with_tags
from cws.methods.adaptation.patch import patched
from cws.methods.adaptation.settings import AdaptSettings
from cws.models import Model
from cws.presets import preset
from cws.runtime.constraints import Rules
from cws.runtime.models.base import require_words
from cws.runtime.models.linear import LinearModel
from cws.runtime.models.standards import MultiStandardModel
from cws.runtime.segmenter.segmenter import Segmenter
from cws.standards import TARGET_STANDARD

_CHUNK_CHARS = 500_000
_CORRECTION_ROUNDS = 3  # Mending one gap may unsettle its neighbour, which the next round mends.
_WORDS_SHOWN = 12

log = logging.getLogger(__name__)


@method(AdaptSettings)
def train(run: Run, settings: AdaptSettings) -> Model:
    """Teach ``init`` the words of ``data.raw``, the terms of ``data.lexicon`` and the corrections of ``data.partial``.

    Example:
        >>> import cws
        >>> from pathlib import Path
        >>> from cws.train import run
        >>> _ = Path("terms.txt").write_text("雾岭云杉茶", "utf-8")
        >>> overrides = "method=adapt", "init=runs/a/model", "data.lexicon=terms.txt", "wandb.mode=disabled"
        >>> run(*overrides, "output=runs/b")["adapt"]["words"]  # doctest: +ELLIPSIS
        Learnt 1 word...
        1
        >>> cws.load("runs/b").cut("他爱喝雾岭云杉茶。")[-2]
        '雾岭云杉茶'
    """
    original = _checked_init(run)
    reader = Reader(original, run.data.rules, run.tagger)
    knowledge = Knowledge(original, run.inherited_words.get(TARGET_STANDARD))
    terms = read_terms(run)
    corrections = read_corrections(run, reader)
    raw = _raw_text(run, settings.raw_chars)

    discovered = _discovered(run, settings, reader, knowledge, raw, corrections)
    corrected = {word: entry for each in corrections for word, entry in each.new_words(reader, knowledge).items()}
    given = corrected | terms
    entries = _worth_learning(discovered | given, given, reader, knowledge)
    model = original
    if entries:
        model = with_listed_words(model, entries)
        excerpts = list(lessons.real_excerpts(raw, entries, model, reader.rules))
        ordinary = MadeUpText(knowledge, random.Random(run.data.seed))
        excerpts += lessons.made_up_excerpts([word for word in entries if word in given], ordinary)
        excerpts += lessons.traps(entries, knowledge, ordinary)
        labels = lessons.partial_labels(excerpts, entries, model, reader.rules)
        model = patched(run, "words", model, entries, labels, settings.rate)
    model = _corrected(run, settings, model, corrections)
    tagger = with_tags(run.tagger, given, model.alphabet)

    unlearnt = _wrong_alone(terms, model, reader.rules)
    _warn_of_unlearnt(list(unlearnt.values()))
    learnt = [entry for word, entry in entries.items() if word not in unlearnt]
    _record(run, learnt)
    if model is not original:
        _report(run, reader, model, learnt, raw, corrections)
    elif tagger is not run.tagger:
        print("The model cuts the terms rightly already, so it has learnt only their tags.")
    else:
        print("There is nothing to learn: the model has no new word to add and no cut to mend, so it is unchanged.")
    run.tagger = tagger
    whole = original.taken_from
    if isinstance(whole, MultiStandardModel):
        return whole.with_each(lambda name, member: model if name == TARGET_STANDARD else member)
    return model


def _checked_init(run: Run) -> LinearModel:
    """Return the model to adapt. Refuse what this method cannot use."""
    name = run.config["init"]
    model = run.data.init
    if not isinstance(model, LinearModel):
        raise InputError(
            f"{name}: only a single CRF of words over sparse features can be adapted, as the ready models are; "
            "give this one the output of `cws discover` as its user dictionary"
        )
    require_words(model, name)
    for key, way_out in (("train", "data.partial takes corrected sentences"), ("idioms", "data.lexicon takes terms")):
        if run.data.has(key):
            raise InputError(f"data.{key}: method=adapt does not use it; {way_out}")
    if run.config["features"] != preset()["features"]:
        log.warning("features is not used: method=adapt keeps the features of init")
    if run.config["trainer"]["average"]:
        log.warning("trainer.average is not used: method=adapt has no validation, and keeps the last epoch")
    return model


def _raw_text(run: Run, limit: int | None) -> Corpus:
    raw = run.data.raw.read(limit=limit)
    if limit is not None and len(raw.chars) >= limit:
        log.warning("only the first %s characters of the raw text are read; raise method.raw_chars", f"{limit:,}")
    return raw


def _with_progress(raw: Corpus) -> Iterator[Corpus]:
    with tqdm(total=len(raw.chars), unit=" characters", unit_scale=True, delay=2, leave=False, disable=None) as bar:
        for chunk in raw.chunks(_CHUNK_CHARS):
            yield chunk
            bar.update(len(chunk.chars))


def _discovered(
    run: Run, settings: AdaptSettings, reader: Reader, knowledge: Knowledge, raw: Corpus, corrections: list[Corrections]
) -> Entries:
    """Return the words of the raw text, best first, except those that the corrections cut."""
    if not len(raw):
        return {}
    log.info("looking for new words in %s characters", f"{len(raw.chars):,}")
    findings = discover(reader, knowledge, _with_progress(raw), settings.min_count, settings.min_score)
    entries = {finding.candidate.word: Entry(finding.word, finding.count) for finding in findings}
    refuted = set().union(*(each.refuted(list(entries), reader.model.alphabet) for each in corrections))
    return {word: entry for word, entry in entries.items() if word not in refuted}


def _worth_learning(entries: Entries, given: Entries, reader: Reader, knowledge: Knowledge) -> Entries:
    """Leave out single characters, and each given word that the model has learnt already and keeps whole."""
    known = {word: entry for word, entry in given.items() if word in knowledge.trained and entry.count}
    settled = known.keys() - _wrong_alone(known, reader.model, reader.rules).keys()
    return {word: entry for word, entry in entries.items() if len(word) > 1 and word not in settled}


def _corrected(run: Run, settings: AdaptSettings, model: LinearModel, corrections: list[Corrections]) -> LinearModel:
    """Patch the model until it cuts the corrected sentences as they are labelled."""
    contexts: set[str] = set()
    for round_number in range(1, _CORRECTION_ROUNDS + 2):
        wrong_gaps = [each.wrong_gaps(model) for each in corrections]
        if round_number > _CORRECTION_ROUNDS or not any(gaps.any() for gaps in wrong_gaps):
            break
        for each, gaps in zip(corrections, wrong_gaps, strict=True):
            contexts.update(each.contexts(gaps, model.alphabet))
        labels = Corpus.concatenate([each.labels for each in corrections])
        model = patched(run, f"corrections-{round_number}", model, contexts, labels, settings.rate)
    for each, gaps in zip(corrections, wrong_gaps, strict=True):
        each.warn_of_unlearnt(gaps)
    return model


def _wrong_alone(entries: Entries, model: Model, rules: Rules) -> Entries:
    """Return the entries that a model does not follow when they stand alone."""
    cut = Segmenter(model, rules, threads=1).cut_batch([entry.word for entry in entries.values()])
    pairs = zip(entries.items(), cut, strict=True)
    return {word: entry for (word, entry), parts in pairs if not entry.is_followed_by(parts)}


def _warn_of_unlearnt(terms: list[Entry]) -> None:
    if terms:
        others = f", like {len(terms) - 1} more," if len(terms) > 1 else ""
        message = "%s: %r%s is not learnt; a rule of the model may decide it, which a user dictionary can overrule"
        log.warning(message, terms[0].place, terms[0].typed, others)


def _record(run: Run, learnt: list[Entry]) -> None:
    """Put the new words among the model's training words, in ``new_words.txt``, and their number in the metrics."""
    words = [entry for entry in learnt if entry.count]
    if TARGET_STANDARD in run.inherited_words:  # Alone, the new words would pass for the whole training vocabulary.
        run.inherited_words[TARGET_STANDARD].update(entry.word for entry in words)
        run.inherited_words[TARGET_STANDARD] -= {entry.word for entry in learnt if not entry.count}
    with writing(run.folder / "new_words.txt") as file:
        file.writelines(f"{entry.word}\n" if entry.place else f"{entry.word}\t{entry.count}\n" for entry in words)
    run.metrics["adapt"] = {"words": len(words)}


def _report(
    run: Run, before: Reader, model: LinearModel, learnt: list[Entry], raw: Corpus, corrections: list[Corrections]
) -> None:
    """Say what was learnt and what it changes, and add the figures to the metrics."""
    figures = run.metrics["adapt"]
    if words := [entry.word for entry in learnt if entry.count]:
        print(f"Learnt {_counted(words)}, listed in {run.folder / 'new_words.txt'}:", *words[:_WORDS_SHOWN])
    else:
        print("Learnt no new word.")
    if broken := [entry.typed for entry in learnt if not entry.count]:
        print(f"Learnt to break up {_counted(broken)}:", *broken[:_WORDS_SHOWN])
    if corrections:
        wrong_before = sum(np.count_nonzero(each.wrong_gaps(before.model)) for each in corrections)
        wrong_after = sum(np.count_nonzero(each.wrong_gaps(model)) for each in corrections)
        figures |= {"corrected_gaps": int(wrong_before), "gaps_still_wrong": int(wrong_after)}
        print(f"Wrong gaps in the corrected sentences: {wrong_before:,} before, and {wrong_after:,} now.")
    if len(raw):
        changes = compare(before.model, model, map(before.constrained, _with_progress(raw)))
        figures["raw_text_changed"] = changes.share
        print(changes.described("the raw text"))


def _counted(words: list[str]) -> str:
    return "1 word" if len(words) == 1 else f"{len(words):,} words"
