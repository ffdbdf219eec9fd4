/* Compute the columns of cws.features.lexicon.Lexicon.

   Three columns give the lengths of the longest listed words that begin at, pass over and end at each character. The
   other five describe the character's word in the likeliest segmentation under a unigram model of the list.

   A word's value in the trie is its log count above TAG_BITS bits of its tag. Logarithms are in quarters. */

#include "native.h"

enum { LONGEST = 7 }; /* A longer word is reported as having this length, and takes no part in the segmentation. */
enum { BANDS = 5, BAND_BITS = 3 }; /* A frequency band is a log count without its BAND_BITS low bits. */
enum { TAG_BITS = 16, TAG_MASK = (1 << TAG_BITS) - 1 };
enum { BEGINS, PASSES, ENDS, POSITION, BAND, TAG, FIRST, LAST }; /* The columns, in order. */

/* The value of the column POSITION, by the length of the word and by how many of its characters follow. */
static const uint8_t POSITIONS[LONGEST + 1][LONGEST + 1] = {
    {0}, {1}, {3, 2}, {6, 5, 4}, {9, 8, 8, 7}, {9, 8, 8, 8, 7}, {9, 8, 8, 8, 8, 7}, {9, 8, 8, 8, 8, 8, 7},
};

/* Find the words that start from `first` to before `end`, and return whether any has LONGEST characters or more.

   All the starts advance together, a character at a time, so that their cache misses overlap. A zero ends the text,
   and is in no word. Besides the columns BEGINS, PASSES and ENDS, this fills two arrays:

   - spans[length - 1][last], for the word of that length that ends at `last`: its gain in log probability over single
     unlisted characters, above its tag. It is 0 if there is no such word.
   - reach[start], for a word of LONGEST characters or more: the last character of the longest that starts there. The
     caller fills PASSES from it, in one pass however long the words are. */
static int match(Table trie, const uint32_t *first_numbers, int log_total, const uint32_t *chars, Size first, Size end,
                 Size stride, uint32_t *restrict columns, uint32_t *restrict spans, uint32_t *restrict reach) {
    uint32_t *begins = columns + BEGINS * stride;
    uint32_t *passes = columns + PASSES * stride;
    uint32_t *ends = columns + ENDS * stride;
    uint64_t keys[BATCH];
    uint32_t numbers[BATCH], values[BATCH];
    Size starts[BATCH], word_starts[BATCH];
    Size alive = 0; /* The starts from which the text so far is the prefix of a longer word. */
    int any_long = 0;
    for (Size at = first; at < end; at++) {
        const uint64_t key = extended(0, chars[at]);
        const uint32_t next = chars[at + 1];
        uint32_t number = first_numbers[chars[at] % BASIC_PLANE];
        if (RARELY(chars[at] >= BASIC_PLANE))
            number = find_one(trie, key);
        const uint32_t is_word = (number & IS_WORD) != 0;
        begins[at] = is_word;
        ends[at] = GREATER(ends[at], is_word);
        spans[at] = ((1 << TAG_BITS) + (number >> FLAG_BITS)) & -is_word;
        starts[alive] = at;
        keys[alive] = extended(key, next);
        alive += number & IS_PREFIX & (next != 0);
    }
    for (Size length = 2; alive; length++) {
        find_all(trie, keys, alive, numbers);
        Size still_alive = 0;
        Size word_count = 0;
        for (Size i = 0; i < alive; i++) {
            const Size start = starts[i];
            const uint32_t number = numbers[i];
            const uint32_t next = chars[start + length];
            word_starts[word_count] = start;
            values[word_count] = number >> FLAG_BITS;
            word_count += (number & IS_WORD) != 0;
            starts[still_alive] = start;
            keys[still_alive] = extended(keys[i], next);
            still_alive += number & IS_PREFIX & (next != 0);
        }
        alive = still_alive;
        const uint32_t capped = LESSER(length, LONGEST);
        /* An unlisted character costs log_total + 1, and a listed word costs log_total less its log count. */
        const uint32_t gain = ((capped - 1) * (log_total + 1) + 1) << TAG_BITS;
        for (Size i = 0; i < word_count; i++) {
            const Size start = word_starts[i];
            const Size last = start + length - 1;
            begins[start] = capped;
            ends[last] = GREATER(ends[last], capped);
            if (length <= LONGEST)
                spans[(length - 1) * stride + last] = gain + values[i];
            if (length >= LONGEST) {
                reach[start] = last;
                any_long = 1;
            } else {
                for (Size inside = start + 1; inside < last; inside++)
                    passes[inside] = GREATER(passes[inside], capped);
            }
        }
    }
    return any_long;
}

/* Run Viterbi under the unigram model, and write the length of the last word of the best path to each character.

   A candidate is 8 times its total gain, plus 7 less the length of its last word. So the greatest candidate gives both
   the best score and its word, and the shorter word wins a tie. A span that is no word gains nothing, and so never
   beats the same characters alone. */
INLINE void likeliest_lengths(const uint32_t *spans, const uint32_t *ends, Size size, Size stride, uint32_t *lengths) {
#define CANDIDATE(length, before) \
    ((before) + 8 * (int64_t)(spans[((length) - 1) * stride + at] >> TAG_BITS) + 7 - (length))
    int64_t recent[8] = {0}; /* The best scores at the last eight characters, in a ring. */
    int64_t back1 = 0, back2 = 0, back3 = 0, back4 = 0; /* The last four of those, kept in registers. */
    for (Size at = 0; at < size; at++) {
        int64_t top = CANDIDATE(4, back4);
        top = GREATER(top, CANDIDATE(3, back3));
        top = GREATER(top, CANDIDATE(2, back2));
        if (RARELY(ends[at] > 4))
            for (int length = 5; length <= LONGEST; length++)
                top = GREATER(top, CANDIDATE(length, recent[(at - length) & 7]));
        top = GREATER(top, CANDIDATE(1, back1)); /* This one comes last, as it must wait for the step before. */
        lengths[at] = 7 - (top & 7);
        back4 = back3;
        back3 = back2;
        back2 = back1;
        back1 = top & ~7;
        recent[at & 7] = back1;
    }
#undef CANDIDATE
}

/* Write the LEXICON_COLUMNS columns of `chars`, which has zeros between its sentences and after the last. */
void lexicon_columns(Table trie, const uint32_t *first_numbers, int log_total, const uint32_t *chars, Size size,
                     Size stride, uint32_t *restrict columns, uint32_t *restrict scratch) {
    uint32_t *spans = scratch;
    uint32_t *reach = spans + LONGEST * stride;
    uint32_t *lengths = reach + stride;
    memset(columns, 0, sizeof(uint32_t) * POSITION * stride);
    memset(scratch, 0, sizeof(uint32_t) * (LONGEST + 1) * stride);
    int any_long = 0;
    for (Size first = 0; first < size - 1; first += BATCH) {
        const Size end = LESSER(first + BATCH, size - 1);
        any_long |= match(trie, first_numbers, log_total, chars, first, end, stride, columns, spans, reach);
    }
    for (Size at = 0, covered_until = 0; any_long && at < size; at++) {
        if (at < covered_until)
            columns[PASSES * stride + at] = LONGEST;
        covered_until = GREATER(covered_until, (Size)reach[at]);
    }
    likeliest_lengths(spans, columns + ENDS * stride, size, stride, lengths);

    /* Follow the best path backwards. The current word has `length` characters and ends at `last`. */
    Size last = size;
    Size length = 0;
    for (Size at = size - 1; at >= 0; at--) {
        const Size new_word = -(Size)(last - at >= length); /* Under this mask, move to the word that ends here. */
        last ^= (last ^ at) & new_word;
        length ^= (length ^ lengths[at]) & new_word;
        const uint32_t span = spans[(length - 1) * stride + last];
        const uint32_t in_sentence = -(uint32_t)(chars[at] != 0);
        const int32_t frequency = (int32_t)(span >> TAG_BITS) - (int32_t)(length - 1) * (log_total + 1);
        const int32_t band = GREATER(frequency, 0) >> BAND_BITS;
        columns[POSITION * stride + at] = POSITIONS[length][last - at] & in_sentence;
        columns[BAND * stride + at] = (LESSER(band, BANDS - 1) + 1) & in_sentence;
        columns[TAG * stride + at] = span & TAG_MASK;
        columns[FIRST * stride + at] = chars[last - length + 1];
        columns[LAST * stride + at] = chars[last];
    }
}
