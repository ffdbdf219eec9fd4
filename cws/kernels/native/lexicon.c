/* The columns of cws.features.lexicon.Lexicon. A word's value in the trie is its log count above 16 bits of tag. */

#include "native.h"

enum { LONGEST = 7, BANDS = 5 };
enum { BEGINS, PASSES, ENDS, PLACE, BAND, TAG, FIRST, LAST };

/* By a word's length, and how many of its characters follow. */
static const uint8_t PLACES[8][8] = {
    {0}, {1}, {3, 2}, {6, 5, 4}, {9, 8, 8, 7}, {9, 8, 8, 8, 7}, {9, 8, 8, 8, 8, 7}, {9, 8, 8, 8, 8, 8, 7},
};

/* Find the words that start from ``first`` to before ``end``. All starts advance together, so their misses overlap.

   ``spans[length - 1][last]`` gets a word's gain over single unlisted characters, above its tag, and ``reach[start]``
   the end of the longest word, if that has LONGEST characters or more. A zero ends the text, and is in no word. */
static int match(Table trie, const uint32_t *firsts, int log_total, const uint32_t *chars, Size first, Size end,
                 Size stride, uint32_t *restrict columns, uint32_t *restrict spans, uint32_t *restrict reach) {
    uint32_t *begins = columns + BEGINS * stride, *passes = columns + PASSES * stride, *ends = columns + ENDS * stride;
    uint64_t keys[BATCH];
    uint32_t numbers[BATCH], values[BATCH];
    Size starts[BATCH], found[BATCH], alive = 0;
    int any_long = 0;
    for (Size at = first; at < end; at++) {
        uint64_t key = extended(0, chars[at]);
        uint32_t number = firsts[chars[at] % FIRSTS], next = chars[at + 1];
        if (RARELY(chars[at] >= FIRSTS))
            find_all(trie, (uint64_t[]){key}, 1, numbers), number = numbers[0];
        const uint32_t is_word = number / IS_WORD & 1;
        begins[at] = is_word, ends[at] = GREATER(ends[at], is_word);
        spans[at] = ((1 << 16) + (number >> FLAG_BITS)) & -is_word;
        starts[alive] = at, keys[alive] = extended(key, next);
        alive += number & GOES_ON & (next != 0);
    }
    for (Size length = 2; alive; length++) {
        find_all(trie, keys, alive, numbers);
        Size kept = 0, count = 0;
        for (Size i = 0; i < alive; i++) { /* write first and count after: no branch to mispredict */
            Size start = starts[i];
            uint32_t number = numbers[i], next = chars[start + length];
            found[count] = start, values[count] = number >> FLAG_BITS;
            count += (number & IS_WORD) != 0;
            starts[kept] = start, keys[kept] = extended(keys[i], next);
            kept += number & GOES_ON & (next != 0);
        }
        alive = kept;
        uint32_t shown = LESSER(length, LONGEST), joined = ((shown - 1) * (log_total + 1) + 1) << 16;
        for (Size i = 0; i < count; i++) {
            Size start = found[i], last = start + length - 1;
            begins[start] = shown, ends[last] = GREATER(ends[last], shown);
            if (length <= LONGEST)
                spans[(length - 1) * stride + last] = joined + values[i];
            if (length >= LONGEST)
                reach[start] = last, any_long = 1;
            else
                for (Size inside = start + 1; inside < last; inside++)
                    passes[inside] = GREATER(passes[inside], shown);
        }
    }
    return any_long;
}

/* ``chars`` has zeros between sentences and after the last. Viterbi under a unigram model finds the likeliest words. */
void lexicon_columns(Table trie, const uint32_t *firsts, int log_total, const uint32_t *chars, Size size, Size stride,
                     uint32_t *restrict columns, uint32_t *restrict room) {
    uint32_t *spans = room, *reach = room + LONGEST * stride, *lengths = reach + stride;
    const uint32_t *ends = columns + ENDS * stride;
    memset(columns, 0, sizeof(uint32_t) * PLACE * stride);
    memset(room, 0, sizeof(uint32_t) * (LONGEST + 1) * stride);
    int any_long = 0;
    for (Size first = 0; first < size - 1; first += BATCH) {
        const Size end = LESSER(first + BATCH, size - 1);
        any_long |= match(trie, firsts, log_total, chars, first, end, stride, columns, spans, reach);
    }
    for (Size at = 0, until = 0; any_long && at < size; at++) {
        if (at < until)
            columns[PASSES * stride + at] = LONGEST;
        until = GREATER(until, (Size)reach[at]);
    }

    int64_t best[8] = {0}, back1 = 0, back2 = 0, back3 = 0, back4 = 0; /* low bits of a score favour the shorter word */
#define ENDING(length, before) ((before) + 8 * (int64_t)(spans[((length) - 1) * stride + at] >> 16) + 7 - (length))
    for (Size at = 0; at < size; at++) {
        int64_t one = ENDING(1, back1), two = ENDING(2, back2), three = ENDING(3, back3), top = ENDING(4, back4);
        top = GREATER(top, three), top = GREATER(top, two);
        if (RARELY(ends[at] > 4))
            for (int length = 5; length <= LONGEST; length++)
                top = GREATER(top, ENDING(length, best[(at - length) & 7]));
        top = GREATER(top, one);
        lengths[at] = 7 - (top & 7);
        back4 = back3, back3 = back2, back2 = back1, best[at & 7] = back1 = top & ~7;
    }

    for (Size at = size - 1, last = size, length = 0; at >= 0; at--) {
        Size fresh = -(Size)(last - at >= length);
        last ^= (last ^ at) & fresh, length ^= (length ^ lengths[at]) & fresh;
        uint32_t span = spans[(length - 1) * stride + last], inside = -(uint32_t)(chars[at] != 0);
        int32_t band = GREATER((int32_t)(span >> 16) - (int32_t)(length - 1) * (log_total + 1), 0) >> 3;
        columns[PLACE * stride + at] = PLACES[length][last - at] & inside;
        columns[BAND * stride + at] = (LESSER(band, BANDS - 1) + 1) & inside;
        columns[TAG * stride + at] = span & 0xFFFF;
        columns[FIRST * stride + at] = chars[last - length + 1];
        columns[LAST * stride + at] = chars[last];
    }
}
