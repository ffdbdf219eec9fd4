"""List the words that a model finds in raw text and that the labelled text lacks."""

import logging
from collections import Counter

from cws.atomic import writing
from cws.corpus.corpus import Corpus
from cws.data.word_sampler import under_rules
from cws.job import Run
from cws.runtime.models.base import CHUNK, Model

log = logging.getLogger(__name__)


def write_new_words(run: Run, model: Model, raw: Corpus | None = None, chars: int | None = None) -> None:
    """Write the run's ``new_words.txt``: each new word that has a letter in it, with its count, commonest first.

    Args:
        raw: Text to read in place of ``data.raw``.
        chars: The most characters of ``data.raw`` to read.
    """
    text = under_rules(run.data, chars) if raw is None else raw
    counts: Counter[str] = Counter()
    for chunk in text.chunks(CHUNK):
        counts.update(model.decode(chunk).words())
    known_words = set(run.data.labelled.words()) if run.data.has("train") else set()
    new_words = [word for word, _ in counts.most_common() if word not in known_words and any(map(str.isalpha, word))]
    path = run.folder / "new_words.txt"
    with writing(path) as file:
        file.writelines(f"{word}\t{counts[word]}\n" for word in new_words)
    log.info("%d new words: %s", len(new_words), path)
