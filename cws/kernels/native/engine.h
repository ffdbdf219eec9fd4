/* An engine runs the program that cws.runtime.native writes for a linear model: steps that make columns, and sums
   that turn columns into rows of weights. */

#include "native.h"

enum { LOOKUP, SAME, LEXICON, CONTEXTS, GIVEN }; /* what a step does */
enum { TILE = 192 /* positions scored at a time */, MAX_MARGIN = 32, ANCHORS = TILE + 2 * MAX_MARGIN };

typedef struct {
    int kind;
    Size columns; /* how many it makes */
    Size number;  /* the column to look up by, a distance, or a lexicon's log total */
    Array array, places, values, firsts;
    Table table;
} Step;

typedef struct {
    int64_t column, offset, factor;
} Atom;

/* A key is the sum of its atoms' values, each times its factor. It is a row of the weights or, if there is a table,
   finds one there. For each shift in turn, the row has the weights that the position so far before the key gets. */
typedef struct {
    Array atoms, shifts, weights, slots;
    Table table;
    uint32_t last, scale; /* the last row, and a row's size in units of 8 bytes */
    int late;
} Sum;

typedef struct {
    PyObject_HEAD
    Array fold, moves, masks, before;
    Chain chain;
    Size margin, width, columns, given, step_count, sum_count;
    int plain;
    float sure; /* the cascade's threshold, or 0 */
    Step *steps;
    Sum *sums;
} Engine;

/* Some sentences' columns, a row each, with ``margin`` zeros before each sentence and after the last. */
typedef struct {
    uint32_t *columns, *room;
    Size size, stride;
} Piece;

void make_columns(const Engine *engine, const Piece *piece);
void score(const Engine *engine, const Piece *piece, float *scores);
void mark_doubtful(float sure, const float *scores, const uint8_t *cuts, Size size, uint8_t *marks);
void score_late(const Engine *engine, const Piece *piece, const uint8_t *marks, float *scores);
