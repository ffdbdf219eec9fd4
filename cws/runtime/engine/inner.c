/* Find what one word holds: the listed words inside it, and its terms. */

#include "searcher.h"

enum { MIDDLE_DOT = 0xB7 }; /* It stands between the parts of a foreign name. */
enum { LONGEST_CODE = 31 }; /* The terms of a word that is not all Han may be as long as itself, and need a bit each. */

/* Return a bit for the length of each of a trie's words that starts at `start`, but for single characters and the whole
   word. With `flags`, only the entries count whose flag is set. */
static uint32_t lengths_at(Table trie, const Array *fold, const Array *flags, const Word *word, Size start) {
    const uint32_t *folded = fold->data;
    const Size longest = LESSER(LONGEST_INNER, word->size - GREATER(start, 1));
    uint64_t key = extended(0, folded[word->chars[start]]);
    uint32_t number = IS_PREFIX;
    uint32_t lengths = 0;
    for (Size length = 2; length <= longest && (number & IS_PREFIX); length++) {
        key = extended(key, folded[word->chars[start + length - 1]]);
        number = find_one(trie, key);
        const Size entry = number >> FLAG_BITS;
        const uint32_t counts = !flags || (entry < flags->size && ((const uint8_t *)flags->data)[entry]);
        lengths |= (counts & ((number & IS_WORD) != 0)) << length;
    }
    return lengths;
}

static int is_ascii_alphanumeric(const Word *word) {
    for (Size i = 0; i < word->size; i++)
        if (word->chars[i] >= 128 || !Py_ISALNUM(word->chars[i]))
            return 0;
    return 1;
}

/* Read a string into `word`, as one that holds nothing yet. Return 0 if it is too long. */
int read_word(PyObject *string, Word *word) {
    word->size = PyUnicode_GET_LENGTH(string);
    if (word->size > LONGEST_WORD)
        return 0;
    word->is_all_han = 1;
    for (Size i = 0; i < word->size; i++) {
        word->chars[i] = PyUnicode_READ_CHAR(string, i);
        word->lengths[i] = 0;
        word->is_all_han &= is_han(word->chars[i]);
    }
    return 1;
}

/* Write the kind of the gap before each character of a word, and after its last. Return 0 if that fails. */
static int word_edges(const Searcher *self, const Word *word, uint8_t *edges) {
    uint32_t chars[LONGEST_WORD];
    uint8_t cuts[LONGEST_WORD], wanted[LONGEST_WORD];
    if (apply_rules(&self->rules, word->chars, word->size, chars, cuts, wanted) != word->size)
        return 0;
    for (Size i = 0; i < word->size; i++)
        cuts[i] = cuts[i] == OPEN ? wanted[i] : cuts[i];
    edges[0] = FREE;
    find_edges(&self->dictionary, chars, cuts, word->size, edges + 1);
    return 1;
}

/* Fill in a word's `lengths`. Return 0 if it is left to Python, or an error is set. */
int look_inside(const Searcher *self, Word *word) {
    if (word->size <= 2 || is_ascii_alphanumeric(word))
        return 1;
    const Dictionary *dictionary = &self->dictionary;
    if (!self->list_count || (!word->is_all_han && is_declined(&self->rules, word->chars, word->size)))
        return 0;
    uint8_t edges[LONGEST_WORD + 1];
    int has_edges = 0; /* They are found only if they are needed. */
    for (Size start = 0; start < word->size - 1; start++) {
        uint32_t lengths = 0;
        if (dictionary->lengths.size)
            lengths = lengths_at(dictionary->trie, &dictionary->fold, NULL, word, start);
        for (Size i = 0; i < self->list_count; i++)
            lengths |= lengths_at(self->tries[i], &self->fold, NULL, word, start);
        if (lengths)
            lengths &= ~lengths_at(dictionary->forbidden_trie, &dictionary->fold, NULL, word, start);
        if (lengths && !word->is_all_han) {
            if (!has_edges && !word_edges(self, word, edges))
                return 0;
            has_edges = 1;
            const uint32_t leave_codes =
                lengths_at(dictionary->trie, &dictionary->fold, &dictionary->leaves_codes, word, start);
            for (Size length = 2; length <= LESSER(LONGEST_INNER, word->size - start); length++) {
                const uint8_t first = edges[start], last = edges[start + length];
                const int is_loose = first == LOOSE || last == LOOSE;
                if (first == BARRED || last == BARRED || (is_loose && !(leave_codes >> length & 1)))
                    lengths &= ~(1u << length);
            }
        }
        word->lengths[start] = lengths;
    }
    return 1;
}

/* The kinds of character that cws.runtime.segmenter.terms tells apart, as far as ASCII and Han have them. */
enum { UPPER = 1, LOWER = 2, DIGIT = 4, HAN = 8, SIGN = 16, LETTER = UPPER | LOWER, ALPHANUMERIC = LETTER | DIGIT };

static uint8_t kind_of(uint32_t code) {
    if (is_han(code))
        return HAN;
    return Py_ISUPPER(code) ? UPPER : Py_ISLOWER(code) ? LOWER : Py_ISDIGIT(code) ? DIGIT : SIGN;
}

/* Add each longest run of some kinds of character to a word's lengths, without any signs at the run's ends. */
static void add_runs(Word *word, const uint8_t *kinds, int wanted) {
    for (Size start = 0; start < word->size; start++) {
        if (!(kinds[start] & wanted & ~SIGN))
            continue;
        Size end = start + 1;
        for (Size at = end; kinds[at] & wanted; at++)
            end = kinds[at] == SIGN ? end : at + 1;
        word->lengths[start] |= 1u << (end - start);
        start = end - 1;
    }
}

/* Add the parts of each run of letters that its cases show, such as get, HTTP and Server. */
static void add_cased_parts(Word *word, const uint8_t *kinds) {
    for (Size start = 0, at = 1; at <= word->size; at++) {
        const int starts_part = kinds[at] == UPPER && (kinds[at - 1] == LOWER || kinds[at + 1] == LOWER);
        if ((kinds[at - 1] & LETTER) && (kinds[at] & LETTER) && !starts_part)
            continue;
        if (kinds[start] & LETTER)
            word->lengths[start] |= 1u << (at - start);
        start = at;
    }
}

/* Fill in the `lengths` of the terms of a word that is not all Han, as terms.word_terms finds them, and put its
   characters in lower case and in their usual width. Return 0 as look_inside does. */
int find_terms(const Searcher *self, Word *word) {
    uint8_t kinds[LONGEST_CODE + 1] = {0};
    uint32_t plain[LONGEST_CODE];
    if (word->size > LONGEST_CODE)
        return 0;
    for (Size i = 0; i < word->size; i++) {
        const uint32_t code = word->chars[i] - (is_visible_ascii(word->chars[i] - WIDE_OFFSET) ? WIDE_OFFSET : 0);
        if (!is_visible_ascii(code) && !is_han(code) && code != MIDDLE_DOT)
            return 0;
        kinds[i] = kind_of(code);
        plain[i] = kinds[i] == UPPER ? code - 'A' + 'a' : code;
    }
    if (!look_inside(self, word))
        return 0;
    memcpy(word->chars, plain, sizeof(uint32_t) * word->size);
    word->lengths[0] |= 1u << word->size;
    const int runs[] = {ALPHANUMERIC | SIGN, ALPHANUMERIC, DIGIT, LETTER, HAN};
    for (size_t i = 0; i < Py_ARRAY_LENGTH(runs); i++)
        add_runs(word, kinds, runs[i]);
    add_cased_parts(word, kinds);
    for (Size start = 0; start < word->size; start++) {
        word->lengths[start] |= (kinds[start] == HAN) << 1;
        for (Size end = start; kinds[end] == SIGN; end++) /* Signs alone are no term. */
            word->lengths[start] &= ~(1u << (end + 1 - start));
    }
    return 1;
}
