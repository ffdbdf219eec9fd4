"""The word-bigram model: adding and removing sentences, and scoring a lattice."""

import numpy as np

from cws.kernels.cache import jit
from cws.kernels.semimarkov.lattice import WordLattice
from cws.lm import spelling as characters
from cws.lm.seating import (
    BIGRAM,
    CHARACTER_ROOT,
    UNIGRAM,
    WORD_ROOT,
    Seating,
    find,
    insert,
    kernel,
    mix,
    predict,
    seat,
    signed,
    uniform,
    unseat,
)
from cws.lm.spelling import EDGE, GRAM_SEED, SCRIPT_SHIFT, WORD_SEED, Spelling
from cws.text.codes import CUT


@kernel
def word_key(word: np.ndarray) -> np.uint64:
    key = WORD_SEED
    for position in range(len(word) - 1, -1, -1):
        key = mix(key, word[position])
    return key


@kernel
def _pair_key(previous: np.uint64, word: np.uint64) -> np.uint64:
    return mix(previous * np.uint64(3), signed(word))


@kernel
def _log_predict(seating: Seating, dish: int, restaurant: int, level: int, log_parent: float) -> float:
    """``predict`` in log space, where a long new word does not underflow."""
    served, host = seating.records[dish], seating.records[restaurant]
    discount, strength = seating.discounts[level], seating.strengths[level]
    if served.customers:
        return np.log(predict(served, host, discount, strength, np.exp(log_parent)))
    return np.log((strength + discount * host.all_tables) / (strength + host.all_customers)) + log_parent


@kernel
def _change_word(
    seating: Seating, spelling: Spelling, previous: np.uint64, text: np.ndarray, step: int, labelled: int, weigh: bool
) -> float:
    """Add or remove one word after another. If asked to ``weigh`` it, return its log-probability when absent."""
    key, root, unigram, bigram = word_key(text), signed(WORD_ROOT), signed(UNIGRAM), signed(BIGRAM)
    word, context = insert(seating, key, unigram), insert(seating, previous, unigram)
    pair = insert(seating, _pair_key(previous, key), bigram)
    seating.records[word].labelled += step * labelled
    if step < 0 and unseat(seating, pair, context) and unseat(seating, word, root):
        characters.change(seating, spelling, text, key, step)
    if step < 0 and not weigh:
        return 0.0
    spelled = characters.log_probability(seating, spelling, text)
    alone = _log_predict(seating, word, root, unigram, spelled)
    result = _log_predict(seating, pair, context, bigram, alone) if weigh else 0.0
    if step > 0 and seat(seating, pair, context, np.exp(alone)) and seat(seating, word, root, np.exp(spelled)):
        seating.records[word].length, seating.records[word].scripts = len(text), characters.scripts_of(text)
        characters.change(seating, spelling, text, key, step)
    return result


@kernel
def change_sentence(
    seating: Seating, spelling: Spelling, symbols: np.ndarray, cuts: np.ndarray, step: int, labelled: int, weigh: bool
) -> float:
    """Add (``step`` 1) or remove (-1) a sentence's words and its end.

    If asked to ``weigh`` it, return the sum of each word's log-probability given the rest of the model and the words
    before it. That is why words leave last first.
    """
    size, total = len(symbols), 0.0
    start = end = 0 if step > 0 else size  # the empty word, which starts and ends a sentence
    while size:
        if step > 0:
            near, start = start, end
            end = min(start + 1, size)
            while end < size and cuts[end - 1] != CUT:
                end += 1
        else:
            near = max(start - 1, 0)
            while near > 0 and cuts[near - 1] != CUT:
                near -= 1
        previous = word_key(symbols[near:start])
        total += _change_word(seating, spelling, previous, symbols[start:end], step, labelled, weigh)
        if start == (size if step > 0 else 0):
            break
        if step < 0:
            start, end = near, start
    return total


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
    for sentence in range(len(offsets) - 1):
        low, high = offsets[sentence], offsets[sentence + 1]
        change_sentence(seating, spelling, symbols[low:high], cuts[low:high], step, labelled, np.bool_(False))


@kernel
def accept_or_reject(
    seating: Seating,
    spelling: Spelling,
    symbols: np.ndarray,
    offsets: np.ndarray,
    cuts: np.ndarray,
    proposed: np.ndarray,
    expected: np.ndarray,
    weight: float,
) -> int:
    """The Metropolis-Hastings step for each seated sentence in turn. Updates ``cuts``; returns the number rejected.

    Args:
        expected: ``[sentences]``, by how much the proposing model's log-probability of ``proposed`` exceeds that of
            ``cuts``. All other scores are the same in the proposal and the target, and cancel.
        weight: the power to which the language model is raised.
    """
    rejected, add, remove, raw, weigh = 0, signed(1), signed(-1), signed(0), np.bool_(True)
    for sentence in range(len(offsets) - 1):
        low, high = offsets[sentence], offsets[sentence + 1]
        text, old, new = symbols[low:high], cuts[low:high], proposed[low:high]
        same = True
        for position in range(len(text)):
            same &= old[position] == new[position]
        if same:
            continue
        gain = -change_sentence(seating, spelling, text, old, remove, raw, weigh)
        gain += change_sentence(seating, spelling, text, new, add, raw, weigh)
        if expected[sentence] == np.inf or uniform(seating) < np.exp(weight * (gain - expected[sentence])):
            for position in range(len(text)):
                old[position] = new[position]
        else:
            change_sentence(seating, spelling, text, new, remove, raw, weigh)
            change_sentence(seating, spelling, text, old, add, raw, weigh)
            rejected += 1
    return rejected


@kernel
def _score_words(
    seating: Seating,
    spelling: Spelling,
    symbols: np.ndarray,
    firsts: np.ndarray,
    lengths: np.ndarray,
    walks: np.ndarray,
    going: np.ndarray,
    deep: np.ndarray,
    found: np.ndarray,
    alone: np.ndarray,
) -> None:
    """Fill in the record and the unigram log-probability of each candidate of one sentence."""
    index, records, order = seating.slots, seating.records, spelling.order
    for depth in range(order + 2):
        walks[0, 0, depth] = walks[0, 1, depth] = 0
    walks[0, 0, 0], walks[0, 1, 0] = CHARACTER_ROOT, find(index, records, mix(GRAM_SEED, signed(EDGE)))
    ending = going[len(symbols)]
    for last in range(len(symbols)):
        here = walks[(last + 1) % 2]
        characters.advance(seating, spelling, symbols[:last], signed(symbols[last]), walks[last % 2], here, going[last])
        deep[last + 1] = deep[last] + np.log(going[last, order])  # the log product of all full-order predictions
        if firsts[last] < firsts[last + 1]:
            characters.advance(seating, spelling, symbols[: last + 1], signed(EDGE), here, walks[2], ending)
        key, scripts, start = WORD_SEED, 0, last + 1
        for word in range(firsts[last], firsts[last + 1]):
            length = lengths[word]
            while start > last + 1 - length:
                start -= 1
                key = mix(key, symbols[start])
                scripts |= 1 << (symbols[start] >> SCRIPT_SHIFT)
            shallow = min(length, order)
            product = ending[shallow]
            for depth in range(shallow):
                product *= going[start + depth, depth]
            spelled = np.log(product) + deep[last + 1] - deep[start + shallow]
            spelled += spelling.corrections[scripts, min(length, spelling.corrections.shape[1] - 1)]
            found[word] = find(index, records, key)
            alone[word] = _log_predict(seating, found[word], signed(WORD_ROOT), signed(UNIGRAM), spelled)


@kernel
def _log_bigram(seating: Seating, previous: int, word: int, backoff: float, alone: float) -> float:
    records = seating.records
    if records[previous].all_customers and records[word].customers:
        pair = find(seating.slots, records, _pair_key(records[previous].key, records[word].key))
        if pair:
            return _log_predict(seating, pair, previous, signed(BIGRAM), alone)
    return backoff + alone


@jit(error_model="numpy")
def score(seating: Seating, spelling: Spelling, symbols: np.ndarray, lattice: WordLattice) -> np.ndarray:
    """Each edge's log p(word | previous word), with the sentence's end after a last word.

    Candidates must come shortest first at each position. Only reads the model, so threads may share it.
    """
    offsets, firsts, lengths, edges, sources = lattice
    scores, found = np.empty(edges[-1]), np.empty(len(lengths), np.int64)
    alone, backoffs = np.empty(len(lengths)), np.zeros(len(lengths))
    longest = 0
    for sentence in range(len(offsets) - 1):
        longest = max(longest, offsets[sentence + 1] - offsets[sentence])
    walks = np.empty((3, 2, spelling.order + 2), np.int64)
    going, deep = np.empty((longest + 1, spelling.order + 1)), np.zeros(longest + 1)
    absent, bigram = signed(0), signed(BIGRAM)

    own = Spelling(spelling.order, spelling.floor, spelling.corrections, np.empty((2, spelling.order + 1)))
    edge_word = find(seating.slots, seating.records, WORD_SEED)
    edge_spelled = characters.log_probability(seating, own, symbols[:0])
    edge_alone = _log_predict(seating, edge_word, signed(WORD_ROOT), signed(UNIGRAM), edge_spelled)
    edge_backoff = _log_predict(seating, absent, edge_word, bigram, 0.0)

    for sentence in range(len(offsets) - 1):
        low, high = offsets[sentence], offsets[sentence + 1]
        _score_words(
            seating, spelling, symbols[low:high], firsts[low : high + 1], lengths, walks, going, deep, found, alone
        )
        for word in range(firsts[low], firsts[high]):
            record, closing = found[word], 0.0
            if record:
                backoffs[word] = _log_predict(seating, absent, record, bigram, 0.0)
            if word >= firsts[high - 1]:
                closing = _log_bigram(seating, record, edge_word, backoffs[word], edge_alone)
            if sources[word] < 0:
                scores[edges[word]] = _log_bigram(seating, edge_word, record, edge_backoff, alone[word]) + closing
                continue
            for edge in range(edges[word], edges[word + 1]):
                source = sources[word] + edge - edges[word]
                scores[edge] = backoffs[source] + alone[word] + closing
                if record and found[source]:
                    scores[edge] = _log_bigram(seating, found[source], record, backoffs[source], alone[word]) + closing
    return scores
