/* An engine runs the program that cws.runtime.engine writes for a linear model: steps that make columns, and groups of
   templates that turn columns into rows of weights. */

#include "native.h"

enum { LOOKUP, SAME, LEXICON, CONTEXTS, GIVEN }; /* what a step does */
enum { TILE = 128 /* positions scored at a time */, MAX_MARGIN = (BATCH - TILE) / 2 };

typedef struct {
    int kind;
    Size columns; /* how many it makes */
    Size number;  /* the column to look up by, a distance, or a lexicon's log total */
    Array array, places, values;
    Table table;
} Step;

typedef struct {
    int64_t column, offset, factor;
} Atom;

/* A key is the sum of its atoms' values, each times its factor in a hash table or shifted by it in an index. */
typedef struct {
    Array atoms, index, slots;
    Table table;
    Size first_shift, shifts;
} Group;

typedef struct {
    PyObject_HEAD
    Array fold, weights, moves, masks, before;
    Chain chain;
    Size margin, width, columns, given, step_count, group_count;
    int plain;
    Step *steps;
    Group *groups;
} Engine;

/* Some sentences' columns, a row each, with ``margin`` zeros before each sentence and after the last. */
typedef struct {
    uint32_t *columns, *room;
    Size size, stride;
} Piece;

void make_columns(const Engine *engine, const Piece *piece);
void score(const Engine *engine, const Piece *piece, uint32_t *rows, float *scores);
