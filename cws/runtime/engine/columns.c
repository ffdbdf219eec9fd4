/* Run the steps of a program, which compute a piece's columns from its characters. */

#include "engine.h"

/* Squeeze a code point into 16 bits. One beyond the basic plane is hashed into the surrogates, which text lacks. */
INLINE uint32_t sixteen_bits(uint32_t code) { return code < BASIC_PLANE ? code : 0xD800 + (code & 0x7FF); }

/* Compute the columns of a cws.features.contexts.ContextTable. The characters at the step's offsets are packed into a
   key, which finds a row of values. Row 0 serves unknown keys and the margins. */
VECTORISED static void context_columns(const Step *step, const Piece *piece, Size margin, uint32_t *restrict columns) {
    const uint32_t *chars = piece->columns;
    const int64_t *offsets = step->offsets.data;
    const uint16_t *values = step->values.data;
    const uint32_t last_row = step->values.size / step->columns - 1;
    uint64_t keys[BATCH];
    uint32_t rows[BATCH];
    for (Size column = 0; column < step->columns; column++)
        memset(columns + column * piece->stride, 0, sizeof(uint32_t) * piece->size);
    for (Size first = margin; first < piece->size - margin; first += BATCH) {
        const Size count = LESSER(BATCH, piece->size - margin - first);
        memset(keys, 0, sizeof(uint64_t) * count);
        for (Size offset = 0; offset < step->offsets.size; offset++)
            for (Size i = 0; i < count; i++)
                keys[i] = keys[i] << 16 | sixteen_bits(chars[first + offsets[offset] + i]);
        find_all(step->table, keys, count, rows);
        for (Size i = 0; i < count; i++) {
            rows[i] = chars[first + i] ? LESSER(rows[i], last_row) : 0;
            __builtin_prefetch(values + rows[i] * step->columns);
        }
        for (Size column = 0; column < step->columns; column++)
            for (Size i = 0; i < count; i++)
                columns[column * piece->stride + first + i] = values[rows[i] * step->columns + column];
    }
}

enum { SHORT_PIECE = 128 };

/* Prefetch what the steps will read that depends only on the characters. A short piece has too few positions to overlap
   the cache misses within one step, so it would wait for memory several times in each. */
INLINE void prefetch_for_steps(const Engine *engine, const Piece *piece) {
    const uint32_t *chars = piece->columns + engine->margin;
    const Size size = piece->size - 2 * engine->margin;
    for (const Step *step = engine->steps; step < engine->steps + engine->step_count; step++)
        if (step->kind == LOOKUP && step->argument == 0)
            for (Size i = 0; i < size; i++)
                __builtin_prefetch((const uint16_t *)step->values.data + LESSER(chars[i], step->values.size - 1));
        else if (step->kind == LEXICON)
            for (Size i = 0; i < size; i++) {
                uint64_t hash;
                __builtin_prefetch((const uint32_t *)step->first_numbers.data + chars[i] % BASIC_PLANE);
                __builtin_prefetch(locate(step->table, extended(extended(0, chars[i]), chars[i + 1]), &hash));
            }
}

/* Run each step in turn. The folded characters, in the first column, and the GIVEN columns are already there. */
VECTORISED void make_columns(const Engine *engine, const Piece *piece) {
    const Size size = piece->size;
    const Size stride = piece->stride;
    const uint32_t *chars = piece->columns;
    uint32_t *restrict next = piece->columns + stride;
    if (size <= SHORT_PIECE)
        prefetch_for_steps(engine, piece);
    for (const Step *step = engine->steps; step < engine->steps + engine->step_count; step++) {
        if (step->kind == LOOKUP) {
            const uint32_t *source = piece->columns + step->argument * stride;
            const uint16_t *values = step->values.data;
            const uint32_t last = step->values.size - 1;
            UNROLLED
            for (Size i = 0; i < size; i++)
                next[i] = values[LESSER(source[i], last)];
        } else if (step->kind == SAME) {
            const Size distance = step->argument;
            for (Size i = 0; i < size - distance; i++)
                next[i] = (chars[i] == chars[i + distance]) & (chars[i] != 0);
            memset(next + size - distance, 0, sizeof(uint32_t) * distance);
        } else if (step->kind == LEXICON) {
            const int log_total = step->argument;
            const uint32_t *first_numbers = step->first_numbers.data;
            lexicon_columns(step->table, first_numbers, log_total, chars, size, stride, next, piece->scratch);
        } else if (step->kind == CONTEXTS) {
            context_columns(step, piece, engine->margin, next);
        } else if (step->kind == WORDS) {
            word_columns(step->table, step->bigrams, chars, size, stride, next, piece->scratch);
        } else if (step->kind == IDIOMS) {
            idiom_column(step->table, chars, size, next, piece->scratch);
        }
        next += stride * step->columns;
    }
}
