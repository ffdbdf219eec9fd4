/* An engine runs the program that linear.py writes for a linear model.

   The program has two parts. Its steps (steps.py, columns.c) turn characters into columns of feature values. Its sums
   (sums.py, scores.c) turn those columns into rows of weights, and add the rows up into the scores of the tags. */

#include "native.h"

enum { LOOKUP, SAME, LEXICON, CONTEXTS, WORDS, IDIOMS, GIVEN }; /* The kinds of step, as in steps.StepKind. */

enum { TILE = 192 };      /* The positions that are scored at a time. */
enum { MAX_MARGIN = 32 }; /* The furthest that a template reads from the character being tagged. */
enum { ANCHORS = TILE + 2 * MAX_MARGIN }; /* The most positions whose keys one tile needs. */

enum { MAX_DENSE_ATOMS = 64 };            /* A dense table is a numpy array, which cannot have more axes. */
enum { OVERRUN = 8 };                     /* Fewer positions than this may be read past the end of a column. */
_Static_assert(ANCHORS % OVERRUN == 0, "the keys of a tile have room for the overrun");

/* A step makes one or more columns. steps.Step says which fields each kind uses. */
typedef struct {
    int kind;
    Size columns;
    Size argument;
    Array slots, offsets, values, first_numbers, bigram_slots;
    Table table, bigrams; /* Views of `slots` and `bigram_slots`. */
} Step;

/* An atom reads one column, at an offset from the position at which the key is anchored. */
typedef struct {
    int64_t column, offset, factor;
} Atom;

/* A sum adds the weights of some templates to the scores.

   The key at a position is the sum of the atoms' values, each times its factor. It leads to a block of weights,
   [shifts, width], and position i gets entry s of the block whose key is anchored at i + shifts[s]. If there are no
   `slots`, the weights are [rows, shifts, width], and the key is itself a row. Otherwise they are [rows, width], and
   the key finds the first row of its block in that hash table.

   A sum with `starts` is sparse: its weights are [entries, 4]. Shift s of row r owns the entries from
   starts[r * shifts + s] to before the next start, and each entry is added to the four scores that `targets` names.

   A hashed sum with few keys may have a `filter`, which rules most other keys out without a search. It has 2^n bits.
   Each known key sets one: that named by the top n bits of key * FILTER_FACTOR, in 32-bit arithmetic. */
#define FILTER_FACTOR 0x9E3779B1u /* As in sums.py. */
typedef struct {
    Array atoms, shifts, weights, slots, starts, targets, filter;
    Table table; /* A view of `slots`. */
    uint32_t last_row;
    uint32_t row_size; /* In units of 8 bytes or, if it is sparse, in starts. */
    int deferred;      /* Whether the cascade adds it only at doubtful characters. */
} Sum;

typedef struct {
    PyObject_HEAD
    Array fold, transitions, masks, predecessors;
    Chain chain; /* If it has no transitions, the engine only gives scores. */
    Size margin;
    Size width; /* The number of tags, rounded up to a multiple of four. */
    Size columns, given_columns, step_count, sum_count;
    int plain;       /* Whether the tags are just B, S, I and E. */
    float threshold; /* That of the cascade, or 0 if there is none. */
    Step *steps;
    Sum *sums;
} Engine;

/* The columns of a few sentences. Column c starts at columns[c * stride] and has `size` positions, which include
   `margin` zeros before each sentence and after the last. `scratch` has LEXICON_SCRATCH more rows to work in. */
typedef struct {
    uint32_t *columns, *scratch;
    Size size, stride;
} Piece;

typedef struct {
    const uint32_t *chars;
    const uint32_t *given; /* [given columns, chars]: the columns that Python has made. */
    const int64_t *offsets;
    const uint8_t *cuts;
    Size size, sentences;
} Text;

int run_engine(const Engine *engine, const Text *text, float *emissions, uint16_t *path);
void make_columns(const Engine *engine, const Piece *piece);
void score(const Engine *engine, const Piece *piece, float *scores);
void mark_doubtful(float threshold, const float *scores, const uint8_t *cuts, Size size, uint8_t *marks);
void score_deferred(const Engine *engine, const Piece *piece, const uint8_t *marks, float *scores);
