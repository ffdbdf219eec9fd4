/* From a piece's columns to its scores. */

#include "engine.h"

typedef float Four __attribute__((vector_size(16), may_alias));

/* A row of weights is named by its distance from the first, in the largest unit that an address can be scaled by. */
#define WEIGHTS(first, row) ((const Four *)((const double *)(first) + (row)))
#define VALUES(atom) (piece->columns + (atom)->column * piece->stride + (atom)->offset)
#define EACH_ATOM(atom, sum) \
    for (const Atom *atom = (sum)->atoms.data, *end = atom + (sum)->atoms.size / 3; atom < end; atom++)

enum { TERMS = 6 };      /* added in one pass, with their addresses in registers */
enum { CACHED = 10000 }; /* weights; of a smaller table, what text touches stays in the cache */

/* The rows of the keys at ``count`` anchors in a run. */
WIDE static void find_rows(const Sum *sum, const Piece *piece, Size first, Size count, uint32_t *restrict rows) {
    if (sum->slots.size) {
        uint64_t keys[ANCHORS];
        memset(keys, 0, sizeof(uint64_t) * count);
        EACH_ATOM(atom, sum) {
            const uint32_t *values = VALUES(atom) + first;
            const uint64_t factor = atom->factor;
            for (Size i = 0; i < count; i++)
                keys[i] += values[i] * factor;
        }
        find_all(sum->table, keys, count, rows);
    } else {
        const Atom *atoms = sum->atoms.data, *last = atoms + sum->atoms.size / 3 - 1;
        const uint32_t *before = VALUES(last) + first; /* whose factor is 1 */
        if (atoms == last)
            memcpy(rows, before, sizeof(uint32_t) * count);
        for (const Atom *atom = atoms; atom < last; atom++, before = rows) {
            const uint32_t *values = VALUES(atom) + first, factor = atom->factor;
            if (atom == atoms)
                for (Size i = 0; i < count; i++)
                    rows[i] = before[i] + values[i] * factor;
            else
                for (Size i = 0; i < count; i++)
                    rows[i] += values[i] * factor;
        }
    }
    const uint32_t last = sum->last, scale = sum->scale;
    for (Size i = 0; i < count; i++)
        rows[i] = LESSER(rows[i], last) * scale;
    for (Size i = 0; sum->weights.size > CACHED && i < count; i++)
        __builtin_prefetch(WEIGHTS(sum->weights.data, rows[i]));
}

/* A template, or several: for position i it adds the weights at ``rows[i]``. */
typedef struct {
    const uint32_t *rows;
    const Four *weights;
} Term;

INLINE void add_terms(const Term *terms, int count, Size size, Size fours, Four *restrict scores) {
    for (Size i = 0; i < size; i++)
        for (Size four = 0; four < fours; four++) {
            Four total = scores[i * fours + four];
            for (int term = 0; term < count; term++)
                total += WEIGHTS(terms[term].weights, terms[term].rows[i])[four];
            scores[i * fours + four] = total;
        }
}

WIDE static void add(const Term *terms, int count, Size size, Size fours, Four *restrict scores) {
    if (count == TERMS && fours == 1) /* the same code, for the compiler to unroll */
        add_terms(terms, TERMS, size, 1, scores);
    else if (count == TERMS && fours == 4)
        add_terms(terms, TERMS, size, 4, scores);
    else if (fours == 1)
        for (int term = 0; term < count; term++)
            add_terms(terms + term, 1, size, 1, scores);
    else
        add_terms(terms, count, size, fours, scores);
}

/* All but the late sums. ``scores`` is [size, width]. */
void score(const Engine *engine, const Piece *piece, float *scores) {
    const Size fours = engine->width / 4;
    uint32_t room[TERMS + 1][ANCHORS];
    for (Size at = engine->margin; at < piece->size - engine->margin; at += TILE) {
        Size size = LESSER(TILE, piece->size - engine->margin - at), used = 0;
        Four *totals = (Four *)scores + at * fours;
        Term terms[TERMS];
        int held = 0;
        memset(totals, 0, sizeof(Four) * fours * size);
        for (const Sum *sum = engine->sums; sum < engine->sums + engine->sum_count; sum++) {
            if (sum->late)
                continue;
            const int64_t *shifts = sum->shifts.data;
            uint32_t *rows = room[used++ % (TERMS + 1)];
            find_rows(sum, piece, at + shifts[0], size + shifts[sum->shifts.size - 1] - shifts[0], rows);
            for (Size slot = 0; slot < sum->shifts.size; slot++) {
                terms[held++] = (Term){rows + shifts[slot] - shifts[0], (Four *)sum->weights.data + slot * fours};
                if (held == TERMS)
                    add(terms, held, size, fours, totals), held = 0;
            }
        }
        add(terms, held, size, fours, totals);
    }
}

/* Mark the characters of one sentence that need the late sums: cws.runtime.cascade. */
void mark_doubtful(float sure, const float *scores, const uint8_t *cuts, Size size, uint8_t *restrict marks) {
    uint8_t before = 0;
    for (Size i = 0; i < size - 1; i++) {
        const float *left = scores + 4 * i, *right = left + 4;
        const float lead = (GREATER(left[S], left[E]) - GREATER(left[B], left[I])) +
                           (GREATER(right[B], right[S]) - GREATER(right[I], right[E]));
        const uint8_t doubtful = fabsf(lead) < sure;
        marks[i] |= before | doubtful, before = doubtful;
        if (RARELY(cuts[i] != OPEN) && (cuts[i] == CUT ? lead : -lead) < sure) /* the gaps beside it are upset too */
            memset(marks + i - (i > 0), 1, (i > 0) + 2 + (i + 2 < size));
    }
    if (size)
        marks[size - 1] |= before;
}

/* The positions from ``first`` to before ``end`` that are marked; ``list`` has room for one more. */
static Size listed(const uint8_t *marks, Size first, Size end, uint32_t *restrict list) {
    Size count = 0;
    for (Size at = first; at < end; at++) /* write first and count after: no branch */
        list[count] = at, count += marks[at];
    return count;
}

/* Add the late sums at the marked positions. They are hashed, and the model has four tags. */
WIDE void score_late(const Engine *engine, const Piece *piece, const uint8_t *marks, float *scores) {
    const Size first = engine->margin, end = piece->size - first;
    uint32_t *places = piece->room + piece->stride, *anchors = places + piece->stride, *rows = anchors + piece->stride;
    uint8_t *wanted = (uint8_t *)(rows + piece->stride);
    const Size place_count = listed(marks, first, end, places);
    Size anchor_count = 0;
    const Array *known = NULL; /* the shifts that ``anchors`` are for */
    for (const Sum *sum = engine->sums; place_count && sum < engine->sums + engine->sum_count; sum++) {
        const int64_t *shifts = sum->shifts.data;
        if (!sum->late)
            continue;
        if (!known || known->size != sum->shifts.size || memcmp(known->data, shifts, sizeof(int64_t) * known->size)) {
            memset(wanted, 0, piece->size);
            for (Size slot = 0; slot < sum->shifts.size; slot++) {
                uint8_t *restrict moved = wanted + shifts[slot];
                for (Size at = first; at < end; at++)
                    moved[at] |= marks[at];
            }
            anchor_count = listed(wanted, 0, piece->size, anchors), known = &sum->shifts;
        }
        for (Size done = 0; done < anchor_count; done += BATCH) {
            const Size count = LESSER(BATCH, anchor_count - done);
            const uint32_t *at = anchors + done;
            uint64_t keys[BATCH];
            uint32_t numbers[BATCH];
            memset(keys, 0, sizeof(uint64_t) * count);
            EACH_ATOM(atom, sum) {
                const uint32_t *values = VALUES(atom);
                const uint64_t factor = atom->factor;
                for (Size i = 0; i < count; i++)
                    keys[i] += values[at[i]] * factor;
            }
            find_all(sum->table, keys, count, numbers);
            for (Size i = 0; i < count; i++)
                __builtin_prefetch(WEIGHTS(sum->weights.data, rows[at[i]] = LESSER(numbers[i], sum->last) * sum->scale));
        }
        for (Size slot = 0; slot < sum->shifts.size; slot++) {
            const uint32_t *moved = rows + shifts[slot];
            const Four *weights = (Four *)sum->weights.data + slot;
            for (Size i = 0; i < place_count; i++)
                ((Four *)scores)[places[i]] += *WEIGHTS(weights, moved[places[i]]);
        }
    }
}
