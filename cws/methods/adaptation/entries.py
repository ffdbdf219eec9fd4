"""The words that a model is to learn, and their entry into its lexicons and its tagger."""

import logging
from collections.abc import Mapping
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cws.corpus.formats.wordlist import read_dictionary
from cws.discovery.knowledge import OWN_WORDS, words_of
from cws.errors import InputError
from cws.features.lexicon import Lexicon, WordList
from cws.job import Run
from cws.runtime.models.linear import LinearModel
from cws.runtime.segmenter.entries import stated_parts
from cws.runtime.tagging import WordTagger, features
from cws.text.alphabet import Alphabet
from cws.text.codes import to_codes, to_text

MAX_TERMS = 200_000
_LONGEST_TERM = 100
_TERM_COUNT = 20  # A lexicon takes a term to be this frequent, and no discovered word to be more so.

log = logging.getLogger(__name__)


class Entry(NamedTuple):
    """What is to be learnt of one string.

    Attributes:
        typed: The string as the user or the text has it. One that is to be broken up may have a plus at each cut.
        count: How frequent it is. With 0, it is never to be one word.
        tag: Its part of speech, if the user gave one.
        place: The file and the line that it is from. It is empty for a discovered word.
    """

    typed: str
    count: int = _TERM_COUNT  # type: ignore[assignment]
    tag: str | None = None
    place: str = ""

    @property
    def word(self) -> str:
        """The string without any pluses that mark its cuts."""
        return "".join(self.parts)

    @property
    def parts(self) -> list[str]:
        """The pieces between the pluses of a string that is to be broken up, or else the string alone."""
        return [self.typed] if self.count else stated_parts(self.typed)

    def is_followed_by(self, words: list[str]) -> bool:
        """Return whether a segmentation of the string alone is as the entry asks."""
        if self.count or len(self.parts) > 1:
            return words == self.parts
        return len(words) > 1


Entries = dict[str, Entry]  # The key is an entry's string in its usual spelling, folded.


def folded(text: str, alphabet: Alphabet) -> str:
    """Return a string as a model sees it."""
    return to_text(alphabet.fold[to_codes(text)])


def read_terms(run: Run) -> Entries:
    """Return the entries of ``data.lexicon``, read as a user dictionary. Of two for one word, the later wins."""
    data = run.data
    spelling = data.rules.spelling()
    options = data.corpora.options
    terms = {}
    for path in data.corpora.given["lexicon"]:
        if not Path(path).is_file():  # The run has read it once already, as it does any ``data.lexicon``.
            raise InputError(f"{path}: terms are read twice; give a file, not a pipe")
        for word, count, tag, line in read_dictionary(path, **options.reader_arguments(options.lexicon_format)):
            if len(word) > _LONGEST_TERM:
                raise InputError(f"{path}:{line}: a term has over {_LONGEST_TERM} characters; give one word a line")
            entry = Entry(word, 0 if count == 0 else _TERM_COUNT, tag, f"{path}:{line}")
            terms[folded(spelling.of_string(entry.word), data.alphabet)] = entry
        if len(terms) > MAX_TERMS:
            raise InputError(f"{path}: over the limit of {MAX_TERMS:,} terms; use so large a list as a user dictionary")
    return terms


def with_listed_words(model: LinearModel, entries: Entries) -> LinearModel:
    """Return the model with the entries in its lexicon of training words, or else in its main lexicon, if it has one.

    The model has already learnt how far to trust that lexicon against a word's context (Xia et al., 2016).
    """
    lexicons = [source for source in model.columns.sources if type(source) is Lexicon]
    lexicon = min(lexicons, key=lambda each: each.prefix != OWN_WORDS, default=None)
    if lexicon is None:
        return model
    words = words_of(lexicon)
    is_kept = np.array([word not in entries or entries[word].count > 0 for word in words], bool)
    listed = set(words)
    counts = {word: min(entry.count, _TERM_COUNT) for word, entry in entries.items() if word not in listed}
    added = Lexicon.of({word: count for word, count in counts.items() if count}, model.alphabet)
    extended = Lexicon(
        WordList.of([*compress(words, is_kept), *words_of(added)], model.alphabet),
        np.concatenate([lexicon.log_counts[is_kept], added.log_counts]),
        np.concatenate([lexicon.tags[is_kept], added.tags]),
        lexicon.prefix,
    )
    return model.but(columns=model.columns.replacing([extended]))


def with_tags(tagger: WordTagger | None, entries: Mapping[str, Entry], alphabet: Alphabet) -> WordTagger | None:
    """Return a tagger that gives each entry the tag that the user gave it. Tags that it lacks get a warning."""
    tag_names = tagger.tag_names if tagger else ()
    tagged = {word: entry for word, entry in entries.items() if entry.tag and entry.count}
    if unknown := [entry for entry in tagged.values() if entry.tag not in tag_names]:
        lack = f"no tag {unknown[0].tag}; its tags are {' '.join(tag_names)}" if tagger else "no tagger"
        log.warning(
            "%s: a term's tag is not used (%d in all), as the model has %s", unknown[0].place, len(unknown), lack
        )
    tags = {word: tag_names.index(entry.tag) for word, entry in tagged.items() if entry.tag in tag_names}
    if tagger is None or not tags:
        return tagger

    # Each tag gets a profile like that of an unknown word, which allows that tag alone.
    used_tags, new_profiles = np.unique(list(tags.values()), return_inverse=True)
    offsets = np.cumsum([0, *map(len, tags)])
    new_keys = features.word_keys(features.normalised(to_codes("".join(tags)), alphabet), offsets)
    keys, firsts = np.unique(np.concatenate([new_keys, tagger.words]), return_index=True)
    word_profiles = np.concatenate([len(tagger.profiles) + new_profiles, tagger.word_profiles], dtype=np.int32)
    changes: dict[str, Any] = {
        "words": keys,
        "word_profiles": word_profiles[firsts],
        "profiles": np.concatenate([tagger.profiles, tagger.profiles[[0] * len(used_tags)]]),
        "allowed": np.concatenate([tagger.allowed, np.eye(len(tag_names), dtype=bool)[used_tags]]),
    }
    return WordTagger(**tagger.state() | changes)
