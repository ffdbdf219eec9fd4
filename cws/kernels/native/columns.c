/* From a piece's characters to its other columns. */

#include "engine.h"

/* As cws.features.contexts.ContextTable. */
WIDE static void context_columns(const Step *step, const Piece *piece, Size margin, uint32_t *restrict columns) {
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
WIDE void make_columns(const Engine *engine, const Piece *piece) {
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
            lexicon_columns(step->table, step->firsts.data, step->number, chars, size, stride, next, piece->room);
        } else if (step->kind == CONTEXTS) {
            context_columns(step, piece, engine->margin, next);
        }
        next += stride * step->columns;
    }
}
