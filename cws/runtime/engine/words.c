/* Compute the columns of cws.features.words: listed words, their bigrams, and idioms.

   The characters have zeros between their sentences and after the last. A zero ends every match. */

#include "native.h"

enum { LONGEST = 6 };         /* The most characters in a listed word. */
enum { LENGTH_CLASSES = 3 };  /* Each word of a bigram has one character, two characters, or more. */
enum { IDIOM_POSITIONS = 8 }; /* Later positions in an idiom count as this one. */
_Static_assert(WORD_COLUMNS == LONGEST - 1 + LENGTH_CLASSES * LENGTH_CLASSES, "a column for each length and bigram");

INLINE int class_of(int length) { return LESSER(length, LENGTH_CLASSES) - 1; }

/* Write the WORD_COLUMNS columns of a Words. A word's value in the trie is its number. `scratch` is one more row. */
void word_columns(Table trie, Table bigrams, const uint32_t *chars, Size size, Size stride, uint32_t *columns,
                  uint32_t *scratch) {
    /* starting[length][at] is one plus the number of the word of that length that starts there, or 0. */
    uint32_t *starting[LONGEST + 1] = {NULL, memset(scratch, 0, sizeof(uint32_t) * size)};
    for (int length = 2; length <= LONGEST; length++)
        starting[length] = columns + (length - 2) * stride;
    uint32_t *bigram_columns = columns + (LONGEST - 1) * stride;
    memset(columns, 0, sizeof(uint32_t) * WORD_COLUMNS * stride);

    for (Size at = 0; at < size; at++) {
        uint64_t key = 0;
        uint32_t number = IS_PREFIX;
        for (int length = 1; length <= LONGEST && (number & IS_PREFIX) && chars[at + length - 1]; length++) {
            key = extended(key, chars[at + length - 1]);
            number = find_one(trie, key);
            starting[length][at] = number & IS_WORD ? (number >> FLAG_BITS) + 1 : 0;
        }
        /* Longer words come later, and so replace shorter ones of the same class. */
        for (int left = 1; left <= LESSER(LONGEST, at); left++) {
            const uint64_t first = starting[left][at - left];
            for (int right = 1; first && right <= LONGEST; right++) {
                const uint64_t second = starting[right][at];
                const uint32_t bigram = second ? find_one(bigrams, (first - 1) << 32 | (second - 1)) : 0;
                const int column = class_of(left) * LENGTH_CLASSES + class_of(right);
                if (bigram)
                    bigram_columns[column * stride + at] = bigram;
            }
        }
    }
}

/* Write the column of an Idioms. `lengths` is a row of scratch, for the length of the idiom over each character. */
void idiom_column(Table trie, const uint32_t *chars, Size size, uint32_t *column, uint32_t *lengths) {
    memset(column, 0, sizeof(uint32_t) * size);
    memset(lengths, 0, sizeof(uint32_t) * size);
    for (Size start = 0; start < size; start++) {
        uint64_t key = 0;
        uint32_t number = IS_PREFIX;
        uint32_t longest = 0;
        for (Size at = start; (number & IS_PREFIX) && chars[at]; at++) {
            key = extended(key, chars[at]);
            number = find_one(trie, key);
            longest = number & IS_WORD ? at - start + 1 : longest;
        }
        for (uint32_t i = 0; i < longest; i++)
            if (longest >= lengths[start + i]) { /* Of two equally long idioms, the later wins. */
                lengths[start + i] = longest;
                column[start + i] = LESSER(i + 1, IDIOM_POSITIONS);
            }
    }
}
