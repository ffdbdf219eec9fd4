/* What searcher.c, which makes the results for Python, shares with inner.c, which looks inside one word. */

#include "rules.h"

enum { LONGEST_WORD = 256, LONGEST_INNER = 16 };

typedef struct {
    PyObject_HEAD
    Rules rules;
    Dictionary dictionary;
    Array fold; /* That of the model's lists. */
    Array *lists;
    Table *tries; /* Views of `lists`. */
    Size list_count;
} Searcher;

/* A word, and what it holds. The bit 1 << n of lengths[start] is set if a word of n characters starts there. */
typedef struct {
    Size size;
    int is_all_han;
    uint32_t chars[LONGEST_WORD], lengths[LONGEST_WORD];
} Word;

int read_word(PyObject *string, Word *word);
int look_inside(const Searcher *searcher, Word *word);
int find_terms(const Searcher *searcher, Word *word);
