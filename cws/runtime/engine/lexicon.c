/* Compute the columns of cws.features.lexicon.Lexicon.

   Three columns give the lengths of the longest listed words that begin at, pass over and end at each character. The
   other five describe the character's word in the likeliest segmentation under a unigram model of the list.

   A word's value in the trie is its log count above TAG_BITS bits of its tag. Logarithms are in quarters. */

#include "native.h"

enum { LONGEST = 7 }; /* A longer word is reported as having this length, and takes no part in the segmentation. */
enum { BANDS = 5, BAND_BITS = 3 }; /* A frequency band is a log count without its BAND_BITS low bits. */
enum { TAG_BITS = 16, TAG_MASK = (1 << TAG_BITS) - 1 };
enum { BEGINS, PASSES, ENDS, POSITION, BAND, TAG, FIRST, LAST }; /* The columns, in order. */

enum { SHORT = 3 }; /* Most matches are no longer. Their part in the columns is worked out in vectors, afterwards. */

/* Return what `spans` holds for a word with some number in the trie, or 0 if the number is that of no word.

   That is the word's gain in log probability over single unlisted characters, above its tag. An unlisted character
   costs log_total + 1, and a listed word costs log_total less its log count. */
INLINE uint32_t span_of(uint32_t number, uint32_t length, int log_total) {
    const uint32_t gain = ((length - 1) * (log_total + 1) + 1) << TAG_BITS;
    return number & IS_WORD ? gain + (number >> FLAG_BITS) : 0;
}

/* Enter one word of more than SHORT characters into the arrays of `match`. */
static void enter_long_word(Size start, Size length, uint32_t span, Size stride, uint32_t *columns, uint32_t *spans,
                            uint32_t *reach) {
    const Size last = start + length - 1;
    const uint32_t capped = LESSER(length, LONGEST);
    uint32_t *passes = columns + PASSES * stride;
    uint32_t *ends = columns + ENDS * stride;
    columns[BEGINS * stride + start] = capped;
    ends[last] = GREATER(ends[last], capped);
    if (length <= LONGEST)
        spans[(length - 1) * stride + last] = span;
    if (length >= LONGEST)
        reach[start] = last;
    else
        for (Size inside = start + 1; inside < last; inside++)
            passes[inside] = GREATER(passes[inside], capped);
}

/* Find the words that start from `first` to before `end`, and return whether any has LONGEST characters or more.

   All the starts advance together, a character at a time, so that their cache misses overlap. A zero ends the text,
   and is in no word. This fills:

   - spans[length - 1][last], for the word of that length that ends at `last`. Up to the length SHORT, it is left as the
     number in the trie, which `enter_short_words` then converts.
   - The columns BEGINS, PASSES and ENDS, as far as they come from longer words.
   - reach[start], for a word of LONGEST characters or more: the last character of the longest that starts there. The
     caller fills PASSES from it, in one pass however long the words are. */
INLINE int match(Table trie, const uint32_t *first_numbers, int log_total, const uint32_t *chars, Size first, Size end,
                 Size stride, uint32_t *restrict columns, uint32_t *restrict spans, uint32_t *restrict reach) {
    uint64_t keys[BATCH];
    uint32_t numbers[BATCH];
    Size starts[BATCH];
    Size alive = 0; /* The starts from which the text so far is the prefix of a longer word. */
    int any_long = 0;
    UNROLLED
    for (Size at = first; at < end; at++) {
        const uint64_t key = extended(0, chars[at]);
        const uint32_t number = RARELY(chars[at] >= BASIC_PLANE) ? find_one(trie, key) : first_numbers[chars[at]];
        spans[at] = number;
        starts[alive] = at;
        keys[alive] = extended(key, chars[at + 1]);
        alive += number & (chars[at + 1] != 0) & IS_PREFIX;
    }
    for (Size length = 2; alive; length++) {
        find_all(trie, keys, alive, numbers);
        if (length <= SHORT) {
            uint32_t *by_start = spans + (length - 1) * (stride + 1);
            UNROLLED
            for (Size i = 0; i < alive; i++)
                by_start[starts[i]] = numbers[i];
        } else {
            for (Size i = 0; i < alive; i++)
                if (numbers[i] & IS_WORD) {
                    const uint32_t span = span_of(numbers[i], LESSER(length, LONGEST), log_total);
                    enter_long_word(starts[i], length, span, stride, columns, spans, reach);
                    any_long |= length >= LONGEST;
                }
        }
        /* Few searches go on, so they are listed first, and only then extended. */
        Size goes_on[BATCH];
        Size count = 0;
        UNROLLED
        for (Size i = 0; i < alive; i++) {
            goes_on[count] = i;
            count += numbers[i] & IS_PREFIX;
        }
        alive = 0;
        for (Size i = 0; i < count; i++) {
            const uint32_t next = chars[starts[goes_on[i]] + length];
            starts[alive] = starts[goes_on[i]];
            keys[alive] = extended(keys[goes_on[i]], next);
            alive += next != 0;
        }
    }
    return any_long;
}

/* Return the greatest length that has a word, given the spans of the three short lengths. */
INLINE uint32_t longest_of(uint32_t one, uint32_t two, uint32_t three) { return three ? 3 : two ? 2 : one != 0; }

/* Finish `spans`, and the columns BEGINS, PASSES and ENDS, for the words of up to SHORT characters. */
INLINE void enter_short_words(int log_total, Size size, Size stride, uint32_t *restrict columns,
                              uint32_t *restrict spans) {
    for (int length = 1; length <= SHORT; length++) {
        uint32_t *row = spans + (length - 1) * stride;
        for (Size at = 0; at < size; at++)
            row[at] = span_of(row[at], length, log_total);
    }
    const uint32_t *one = spans, *two = one + stride, *three = two + stride;
    uint32_t *begins = columns + BEGINS * stride;
    uint32_t *passes = columns + PASSES * stride;
    uint32_t *ends = columns + ENDS * stride;
    for (Size at = 0; at < size; at++)
        begins[at] = GREATER(begins[at], longest_of(one[at], two[at + 1], three[at + 2]));
    for (Size at = 0; at < size; at++)
        passes[at] = GREATER(passes[at], longest_of(0, 0, three[at + 1]));
    for (Size at = 0; at < size; at++)
        ends[at] = GREATER(ends[at], longest_of(one[at], two[at], three[at]));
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
    UNROLLED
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

/* Return the value of the column POSITION, given the length of the word and how many of its characters follow. Words
   of one, two and three characters have a value for each position. Longer ones share 7, 8 and 9. */
INLINE uint32_t position_value(uint32_t length, uint32_t following) {
    const uint32_t in_short_word = (length == 3 ? 6 : length == 2 ? 3 : 1) - following;
    const uint32_t in_long_word = 8 + (following == 0) - (following == length - 1);
    return length <= 3 ? in_short_word : in_long_word;
}

/* Write the last five columns, which describe each character's word on the best path. */
INLINE void describe_words(const uint32_t *chars, const uint32_t *spans, const uint32_t *lengths, int log_total,
                           Size size, Size stride, uint32_t *restrict columns) {
    /* Three of the columns first hold what their values are then worked out from. */
    uint32_t *restrict position_or_last = columns + POSITION * stride;
    uint32_t *restrict band_or_length = columns + BAND * stride;
    uint32_t *restrict tag_or_span = columns + TAG * stride;

    /* Follow the path backwards. The current word runs from `start` to `last`. */
    Size start = size;
    Size last = size;
    UNROLLED
    for (Size at = size - 1; at >= 0; at--) {
        const Size is_new = -(Size)(at < start); /* Under this mask, move to the word that ends here. */
        last ^= (last ^ at) & is_new;
        start -= lengths[at] & is_new;
        position_or_last[at] = last;
        tag_or_span[at] = spans[(last - start) * stride + last];
        columns[FIRST * stride + at] = chars[start];
        columns[LAST * stride + at] = chars[last];
        band_or_length[at] = last - start + 1;
    }
    for (Size at = 0; at < size; at++) {
        const uint32_t in_sentence = -(uint32_t)(chars[at] != 0);
        const uint32_t length = band_or_length[at];
        const int32_t frequency = (int32_t)(tag_or_span[at] >> TAG_BITS) - (int32_t)(length - 1) * (log_total + 1);
        const int32_t band = GREATER(frequency, 0) >> BAND_BITS;
        position_or_last[at] = position_value(length, position_or_last[at] - (uint32_t)at) & in_sentence;
        band_or_length[at] = (LESSER(band, BANDS - 1) + 1) & in_sentence;
        tag_or_span[at] &= TAG_MASK;
    }
}

/* Write the LEXICON_COLUMNS columns of `chars`, which has zeros between its sentences and after the last. */
VECTORISED void lexicon_columns(Table trie, const uint32_t *first_numbers, int log_total, const uint32_t *chars,
                                Size size, Size stride, uint32_t *restrict columns, uint32_t *restrict scratch) {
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
    /* The stride leaves room for whole vectors, which spares a short text the loops for a remainder. */
    enter_short_words(log_total, (size + 7) / 8 * 8, stride, columns, spans);
    likeliest_lengths(spans, columns + ENDS * stride, size, stride, lengths);
    describe_words(chars, spans, lengths, log_total, size, stride, columns);
}
