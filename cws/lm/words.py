"""The word bigram model: add and remove sentences, and score the edges of a lattice of candidate words.

A word's bigram probability backs off to its unigram probability, and that backs off to the probability of its spelling.
The empty word stands before the first word of a sentence and after the last.
"""

import numpy as np

from cws.kernels.cache import jit
from cws.kernels.semimarkov.lattice import WordLattice
from cws.lm import spelling as characters
from cws.lm.seating import (
    ABSENT,
    BIGRAM,
    CHARACTER_ROOT,
    UNIGRAM,
    WORD_ROOT,
    Seating,
    as_int64,
    find,
    insert,
    kernel,
    mix,
    predict,
    seat,
    uniform,
    unseat,
)
from cws.lm.spelling import ADD, ANYWHERE, AT_WORD_START, EDGE, EMPTY_NGRAM_KEY, REMOVE, SCRIPT_SHIFT, Spelling
from cws.text.codes import CUT

_EMPTY_WORD_KEY = np.uint64(0x13198A2E03707344)


@kernel
def word_key(word: np.ndarray) -> np.uint64:
    """Return the key of a word. Its symbols are hashed backwards, so words that end together share the work."""
    key = _EMPTY_WORD_KEY
    for position in range(len(word) - 1, -1, -1):
        key = mix(key, word[position])
    return key


@kernel
def bigram_key(previous: np.uint64, word: np.uint64) -> np.uint64:
    """Return the key of a bigram from those of its words. The factor 3 makes it depend on their order."""
    return mix(previous * np.uint64(3), as_int64(word))


@kernel
def _log_predict(seating: Seating, dish: int, restaurant: int, level: int, log_parent: float) -> float:
    """Compute ``predict`` in log space, so that the probability of a long unknown word does not underflow."""
    dish_record = seating.records[dish]
    restaurant_record = seating.records[restaurant]
    discount = seating.discounts[level]
    strength = seating.strengths[level]
    if dish_record.customers:
        return np.log(predict(dish_record, restaurant_record, discount, strength, np.exp(log_parent)))
    backoff = (strength + discount * restaurant_record.all_tables) / (strength + restaurant_record.all_customers)
    return np.log(backoff) + log_parent


@kernel
def _change_word(
    seating: Seating,
    spelling: Spelling,
    previous_key: np.uint64,
    symbols: np.ndarray,
    step: int,
    labelled: int,
    scored: bool,
) -> float:
    """Add or remove one occurrence of a word after another, with the customers that it sends to the lower levels.

    If ``scored`` is true, return its log-probability under the model without that occurrence. Otherwise return 0.
    """
    root = as_int64(WORD_ROOT)
    unigram_level = as_int64(UNIGRAM)
    bigram_level = as_int64(BIGRAM)
    key = word_key(symbols)
    word = insert(seating, key, unigram_level)
    previous = insert(seating, previous_key, unigram_level)
    bigram = insert(seating, bigram_key(previous_key, key), bigram_level)
    seating.records[word].labelled += step * labelled

    # ``unseat`` and ``seat`` return whether a table closed or opened. Only then does the change pass from the bigrams
    # to the unigrams, and from those to the characters, so the calls are chained by ``and`` here and below.
    if step == REMOVE and unseat(seating, bigram, previous) and unseat(seating, word, root):
        characters.change(seating, spelling, symbols, key, step)
    if step == REMOVE and not scored:
        return 0.0

    log_spelling = characters.log_probability(seating, spelling, symbols)
    log_unigram = _log_predict(seating, word, root, unigram_level, log_spelling)
    log_bigram = _log_predict(seating, bigram, previous, bigram_level, log_unigram) if scored else 0.0
    if (
        step == ADD
        and seat(seating, bigram, previous, np.exp(log_unigram))
        and seat(seating, word, root, np.exp(log_spelling))
    ):
        seating.records[word].length = len(symbols)
        seating.records[word].scripts = characters.script_set(symbols)
        characters.change(seating, spelling, symbols, key, step)
    return log_bigram


@kernel
def change_sentence(
    seating: Seating, spelling: Spelling, symbols: np.ndarray, cuts: np.ndarray, step: int, labelled: int, scored: bool
) -> float:
    """Add or remove the words of a sentence, and the empty word that ends it.

    Words are added from first to last, and removed from last to first. Either way, each word is scored by a model that
    holds the words before it and none after it.

    Args:
        symbols: The sentence, ``[chars]``.
        cuts: Its segmentation, ``[chars]``.
        step: ``ADD`` or ``REMOVE``.
        labelled: 1 if the words are also counted as words of labelled text, and otherwise 0.
        scored: Whether to return the sentence's log-probability. If not, the result is 0.
    """
    size = len(symbols)
    if size == 0:
        return 0.0
    total = 0.0
    # The current word is ``symbols[start:end]``, and the word before it is ``symbols[previous_start:start]``.
    start = 0 if step == ADD else size
    end = start
    final_start = size if step == ADD else 0
    while True:
        if step == ADD:
            previous_start = start
            start = end
            end = min(start + 1, size)
            while end < size and cuts[end - 1] != CUT:
                end += 1
        else:
            previous_start = max(start - 1, 0)
            while previous_start > 0 and cuts[previous_start - 1] != CUT:
                previous_start -= 1
        previous_key = word_key(symbols[previous_start:start])
        total += _change_word(seating, spelling, previous_key, symbols[start:end], step, labelled, scored)
        if start == final_start:
            return total
        if step == REMOVE:
            end = start
            start = previous_start


@kernel
def change_sentences(
    seating: Seating,
    spelling: Spelling,
    symbols: np.ndarray,
    offsets: np.ndarray,
    cuts: np.ndarray,
    step: int,
    labelled: int,
) -> None:
    """Call ``change_sentence`` on each of the sentences that ``offsets`` bounds."""
    for sentence in range(len(offsets) - 1):
        first = offsets[sentence]
        end = offsets[sentence + 1]
        change_sentence(seating, spelling, symbols[first:end], cuts[first:end], step, labelled, np.bool_(False))


@kernel
def accept_or_reject(
    seating: Seating,
    spelling: Spelling,
    symbols: np.ndarray,
    offsets: np.ndarray,
    cuts: np.ndarray,
    proposed: np.ndarray,
    proposal_gains: np.ndarray,
    weight: float,
) -> int:
    """Take a Metropolis-Hastings step on each of some seated sentences in turn, and return the number of rejections.

    A segmentation's *gain* is its log-probability minus that of the current one. A proposal is accepted with the
    probability ``min(1, exp(weight * (its gain under this model - its gain under the model that proposed it)))``. Any
    other scores, such as a CRF's, are the same in both distributions and cancel. If the current segmentation is not in
    the lattice of candidates, the second gain is infinite, and the proposal is accepted without a test.

    Args:
        cuts: ``[chars]``, the seated segmentation. An accepted proposal replaces it, here and in the model.
        proposed: ``[chars]``, the proposed segmentation.
        proposal_gains: ``[sentences]``, its gains under the model that proposed it.
        weight: The factor on the language model's scores.
    """
    add = as_int64(ADD)
    remove = as_int64(REMOVE)
    unlabelled = as_int64(0)
    scored = np.bool_(True)
    rejected = 0
    for sentence in range(len(offsets) - 1):
        first = offsets[sentence]
        end = offsets[sentence + 1]
        text = symbols[first:end]
        old = cuts[first:end]
        new = proposed[first:end]
        is_unchanged = True
        for position in range(len(text)):
            is_unchanged &= old[position] == new[position]
        if is_unchanged:
            continue

        gain = -change_sentence(seating, spelling, text, old, remove, unlabelled, scored)
        gain += change_sentence(seating, spelling, text, new, add, unlabelled, scored)
        old_is_outside_lattice = proposal_gains[sentence] == np.inf
        if old_is_outside_lattice or uniform(seating) < np.exp(weight * (gain - proposal_gains[sentence])):
            for position in range(len(text)):
                old[position] = new[position]
        else:
            change_sentence(seating, spelling, text, new, remove, unlabelled, scored)
            change_sentence(seating, spelling, text, old, add, unlabelled, scored)
            rejected += 1
    return rejected


@jit(error_model="numpy")
def score(seating: Seating, spelling: Spelling, symbols: np.ndarray, lattice: WordLattice) -> np.ndarray:
    """Return log p(word | previous word) for each edge of a lattice, plus log p(end | word) for a sentence's last word.

    The candidates that end at a character must come shortest first. The model is only read, so threads may share it.
    """
    offsets, firsts, lengths, edges, sources = lattice
    scores = np.empty(edges[-1])
    # These three have an entry for each candidate word. A back-off is the log of the weight that the word's restaurant
    # gives to the unigram model.
    word_records = np.empty(len(lengths), np.int64)
    log_unigrams = np.empty(len(lengths))
    backoffs = np.zeros(len(lengths))

    # This is the working space of ``_score_unigrams``.
    longest = 0
    for sentence in range(len(offsets) - 1):
        longest = max(longest, offsets[sentence + 1] - offsets[sentence])
    ngram_records = np.empty((3, 2, spelling.order + 2), np.int64)
    probabilities = np.empty((longest + 1, spelling.order + 1))
    full_order_sums = np.zeros(longest + 1)

    # Score the empty word, with working space that no other thread shares.
    absent = as_int64(ABSENT)
    bigram_level = as_int64(BIGRAM)
    work = np.empty((2, spelling.order + 1))
    own_spelling = Spelling(spelling.order, spelling.base_probability, spelling.corrections, work)
    empty_word = find(seating.slots, seating.records, _EMPTY_WORD_KEY)
    empty_log_spelling = characters.log_probability(seating, own_spelling, symbols[:0])
    empty_log_unigram = _log_predict(seating, empty_word, as_int64(WORD_ROOT), as_int64(UNIGRAM), empty_log_spelling)
    empty_backoff = _log_predict(seating, absent, empty_word, bigram_level, 0.0)

    for sentence in range(len(offsets) - 1):
        first = offsets[sentence]
        end = offsets[sentence + 1]
        _score_unigrams(
            seating,
            spelling,
            symbols[first:end],
            firsts[first : end + 1],
            lengths,
            word_records,
            log_unigrams,
            ngram_records,
            probabilities,
            full_order_sums,
        )
        for word in range(firsts[first], firsts[end]):
            record = word_records[word]
            if record:
                backoffs[word] = _log_predict(seating, absent, record, bigram_level, 0.0)
            log_end = 0.0
            if word >= firsts[end - 1]:  # The word ends the sentence.
                log_end = _log_bigram(seating, record, empty_word, backoffs[word], empty_log_unigram)
            if sources[word] < 0:  # The word starts the sentence, so it has one edge.
                log_start = _log_bigram(seating, empty_word, record, empty_backoff, log_unigrams[word])
                scores[edges[word]] = log_start + log_end
                continue
            for edge in range(edges[word], edges[word + 1]):
                previous = sources[word] + edge - edges[word]
                scores[edge] = backoffs[previous] + log_unigrams[word] + log_end
                if record and word_records[previous]:  # Only two known words can have a bigram of their own.
                    log_bigram = _log_bigram(
                        seating, word_records[previous], record, backoffs[previous], log_unigrams[word]
                    )
                    scores[edge] = log_bigram + log_end
    return scores


@kernel
def _log_bigram(seating: Seating, previous: int, word: int, backoff: float, log_unigram: float) -> float:
    """Return log p(word | previous) from their records, the previous word's back-off and log p(word)."""
    records = seating.records
    if records[previous].all_customers and records[word].customers:
        bigram = find(seating.slots, records, bigram_key(records[previous].key, records[word].key))
        if bigram:
            return _log_predict(seating, bigram, previous, as_int64(BIGRAM), log_unigram)
    return backoff + log_unigram


@kernel
def _score_unigrams(
    seating: Seating,
    spelling: Spelling,
    symbols: np.ndarray,
    firsts: np.ndarray,
    lengths: np.ndarray,
    word_records: np.ndarray,
    log_unigrams: np.ndarray,
    ngram_records: np.ndarray,
    probabilities: np.ndarray,
    full_order_sums: np.ndarray,
) -> None:
    """Write the record and the unigram log-probability of each candidate word of one sentence.

    Only the first ``order`` symbols of a word can see its start. The others have the same probability in every word
    that holds them, so a running sum gives their share of a spelling at once, however long the word is.

    Args:
        firsts: The sentence's stretch of ``WordLattice.firsts``, ``[chars + 1]``.
        lengths: The length of each candidate of the whole lattice.
        word_records: It receives the record of each candidate, or ``ABSENT``.
        log_unigrams: It receives the log-probability of each.
        ngram_records: Working space for the ``contexts`` and ``dishes`` of ``advance``. The first two entries take
            turns as each, and the third receives the dishes of a word's end, which are not needed.
        probabilities: Working space. Row i is what ``advance`` gives for symbol i, and a later row is for a word's end.
        full_order_sums: Working space. Entry i sums the log-probabilities at the full order of the first i symbols.
    """
    slots = seating.slots
    records = seating.records
    order = spelling.order
    for depth in range(order + 2):
        ngram_records[0, ANYWHERE, depth] = ABSENT
        ngram_records[0, AT_WORD_START, depth] = ABSENT
    ngram_records[0, ANYWHERE, 0] = CHARACTER_ROOT
    ngram_records[0, AT_WORD_START, 0] = find(slots, records, mix(EMPTY_NGRAM_KEY, as_int64(EDGE)))
    end_probabilities = probabilities[len(symbols)]

    for last in range(len(symbols)):
        contexts = ngram_records[last % 2]
        dishes = ngram_records[(last + 1) % 2]
        symbol = as_int64(symbols[last])
        characters.advance(seating, spelling, symbols[:last], symbol, contexts, dishes, probabilities[last])
        full_order_sums[last + 1] = full_order_sums[last] + np.log(probabilities[last, order])
        if firsts[last] < firsts[last + 1]:  # Some candidate ends here.
            edge = as_int64(EDGE)
            characters.advance(
                seating, spelling, symbols[: last + 1], edge, dishes, ngram_records[2], end_probabilities
            )

        # Each candidate extends the key and the scripts of the shorter one before it.
        key = _EMPTY_WORD_KEY
        scripts = 0
        start = last + 1
        for word in range(firsts[last], firsts[last + 1]):
            length = lengths[word]
            while start > last + 1 - length:
                start -= 1
                key = mix(key, symbols[start])
                scripts |= 1 << (symbols[start] >> SCRIPT_SHIFT)
            near_start = min(length, order)
            product = end_probabilities[near_start]
            for i in range(near_start):
                product *= probabilities[start + i, i]
            log_spelling = np.log(product) + full_order_sums[last + 1] - full_order_sums[start + near_start]
            log_spelling += spelling.corrections[scripts, min(length, spelling.corrections.shape[1] - 1)]
            record = find(slots, records, key)
            word_records[word] = record
            log_unigrams[word] = _log_predict(seating, record, as_int64(WORD_ROOT), as_int64(UNIGRAM), log_spelling)
