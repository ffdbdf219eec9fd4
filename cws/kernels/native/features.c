/* From a piece's characters to its other columns, and from those to scores. */

#include "engine.h"

typedef float Four __attribute__((vector_size(16), aligned(4), may_alias));

/* As cws.features.contexts.ContextTable. */
static void context_columns(const Step *step, const Piece *piece, Size margin, uint32_t *restrict columns) {
    const uint32_t *chars = piece->columns;
    const int64_t *places = step->places.data;
    const uint16_t *values = step->values.data;
    const uint32_t last = step->values.size / step->columns - 1;
    uint64_t keys[BATCH];
    uint32_t rows[BATCH];
    for (Size column = 0; column < step->columns; column++)
        memset(columns + column * piece->stride, 0, sizeof(uint32_t) * piece->size);
    for (Size first = margin; first < piece->size - margin; first += BATCH) {
        Size count = LESSER(BATCH, piece->size - margin - first);
        memset(keys, 0, sizeof(uint64_t) * count);
        for (Size place = 0; place < step->places.size; place++)
            for (Size i = 0; i < count; i++) {
                uint32_t code = chars[first + places[place] + i];
                keys[i] = keys[i] << 16 | (code < 0x10000 ? code : 0xD800 + (code & 0x7FF));
            }
        find_all(step->table, keys, count, rows);
        for (Size i = 0; i < count; i++) {
            rows[i] = chars[first + i] ? LESSER(rows[i], last) : 0;
            __builtin_prefetch(values + rows[i] * step->columns);
        }
        for (Size column = 0; column < step->columns; column++)
            for (Size i = 0; i < count; i++)
                columns[column * piece->stride + first + i] = values[rows[i] * step->columns + column];
    }
}

/* The first column holds the folded characters, and those of GIVEN steps are there already. */
void make_columns(const Engine *engine, const Piece *piece) {
    const Size size = piece->size, stride = piece->stride;
    const uint32_t *chars = piece->columns;
    uint32_t *restrict next = piece->columns + stride;
    for (const Step *step = engine->steps; step < engine->steps + engine->step_count; step++) {
        if (step->kind == LOOKUP) {
            const uint32_t *source = chars + step->number * stride, last = step->values.size - 1;
            const uint16_t *values = step->values.data;
            for (Size i = 0; i < size; i++)
                next[i] = values[LESSER(source[i], last)];
        } else if (step->kind == SAME) {
            for (Size i = 0; i < size - step->number; i++)
                next[i] = (chars[i] == chars[i + step->number]) & (chars[i] != 0);
            memset(next + size - step->number, 0, sizeof(uint32_t) * step->number);
        } else if (step->kind == LEXICON) {
            lexicon_columns(step->table, step->number, chars, size, stride, next, piece->room);
        } else if (step->kind == CONTEXTS) {
            context_columns(step, piece, engine->margin, next);
        }
        next += stride * step->columns;
    }
}

/* The first row of the weights of the key at each of ``count`` anchors; 0 for an unknown key. */
static void find_rows(const Group *group, const Piece *piece, Size first, Size count, uint32_t *restrict rows) {
    const Atom *atoms = group->atoms.data, *end = atoms + group->atoms.size / 3;
#define VALUES(atom) (piece->columns + (atom)->column * piece->stride + first + (atom)->offset)
    if (group->index.size) {
        const uint32_t *index = group->index.data, mask = group->index.size - 1;
        memset(rows, 0, sizeof(uint32_t) * count);
        for (const Atom *atom = atoms; atom < end; atom++) {
            const uint32_t *values = VALUES(atom), shift = atom->factor & 31;
            for (Size i = 0; i < count; i++)
                rows[i] += values[i] << shift;
        }
        for (Size i = 0; i < count; i++)
            rows[i] = index[rows[i] & mask];
    } else {
        uint64_t keys[BATCH];
        memset(keys, 0, sizeof(uint64_t) * count);
        for (const Atom *atom = atoms; atom < end; atom++) {
            const uint32_t *values = VALUES(atom);
            const uint64_t factor = atom->factor;
            for (Size i = 0; i < count; i++)
                keys[i] += values[i] * factor;
        }
        find_all(group->table, keys, count, rows);
    }
}

/* A template: for position i it adds the weights at ``rows[i]``. */
typedef struct {
    const uint32_t *rows;
    const Four *weights;
} Term;

INLINE void add_terms(const Term *terms, int count, Size size, Size fours, Four *restrict scores) {
    for (Size i = 0; i < size; i++)
        for (Size four = 0; four < fours; four++) {
            Four sum = scores[i * fours + four];
            for (int term = 0; term < count; term++)
                sum += terms[term].weights[terms[term].rows[i] * fours + four];
            scores[i * fours + four] = sum;
        }
}

static void add(const Term *terms, int count, Size size, Size fours, Four *restrict scores) {
    if (count == 4 && fours == 1) /* the same code, for the compiler to unroll */
        add_terms(terms, 4, size, 1, scores);
    else if (count == 4 && fours == 4)
        add_terms(terms, 4, size, 4, scores);
    else
        add_terms(terms, count, size, fours, scores);
}

/* ``scores`` is [size, width], and ``rows`` has room for [groups, BATCH]. */
void score(const Engine *engine, const Piece *piece, uint32_t *rows, float *scores) {
    const Size fours = engine->width / 4;
    const Four *weights = engine->weights.data;
    for (Size at = engine->margin; at < piece->size - engine->margin; at += TILE) {
        Size size = LESSER(TILE, piece->size - engine->margin - at);
        Four *sums = (Four *)scores + at * fours;
        Term terms[4];
        int held = 0;
        memset(sums, 0, sizeof(Four) * fours * size);
        for (Size number = 0; number < engine->group_count; number++) {
            const Group *group = engine->groups + number;
            find_rows(group, piece, at + group->first_shift, size + group->shifts - 1, rows + number * BATCH);
        }
        for (Size number = 0; number < engine->group_count; number++)
            for (Size shift = 0; shift < engine->groups[number].shifts; shift++) {
                terms[held++] = (Term){rows + number * BATCH + shift, weights + shift * fours};
                if (held == 4)
                    add(terms, held, size, fours, sums), held = 0;
            }
        if (held)
            add(terms, held, size, fours, sums);
    }
}
