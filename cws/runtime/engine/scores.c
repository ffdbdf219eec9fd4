/* Run the sums of a program, which compute the scores of a piece's tags from its columns. */

#include "engine.h"

typedef float Four __attribute__((vector_size(16), may_alias)); /* The weights or scores of four tags. */

/* A row of weights is named by its distance from the first, in units of 8 bytes. That is the largest unit that an
   x86 address can be scaled by, so reading a row needs no multiplication. */
#define WEIGHTS(first, row) ((const Four *)((const double *)(first) + (row)))

/* The values that an atom reads, indexed by the position of the key's anchor. */
#define VALUES(piece, atom) ((piece)->columns + (atom)->column * (piece)->stride + (atom)->offset)

#define EACH_ATOM(atom, sum) \
    for (const Atom *atom = (sum)->atoms.data, *atoms_end = atom + (sum)->atoms.size / 3; atom < atoms_end; atom++)

enum { TERMS = 6 };      /* The terms that are added in one pass, so that their addresses fit in registers. */
enum { CACHED = 10000 }; /* A table with no more weights than this stays in the cache, and needs no prefetching. */

/* Find the rows of a sum's keys at the `count` anchors from `first` on, in the units that WEIGHTS takes. */
VECTORISED static void find_rows(const Sum *sum, const Piece *piece, Size first, Size count, uint32_t *restrict rows) {
    if (sum->slots.size) {
        uint64_t keys[ANCHORS];
        memset(keys, 0, sizeof(uint64_t) * count);
        EACH_ATOM(atom, sum) {
            const uint32_t *values = VALUES(piece, atom) + first;
            const uint64_t factor = atom->factor;
            for (Size i = 0; i < count; i++)
                keys[i] += values[i] * factor;
        }
        find_all(sum->table, keys, count, rows);
    } else {
        /* The key is the row. The last atom has the factor 1, so the sum starts from its values. */
        const Atom *atoms = sum->atoms.data;
        const Atom *last_atom = atoms + sum->atoms.size / 3 - 1;
        const uint32_t *last_values = VALUES(piece, last_atom) + first;
        if (atoms == last_atom)
            memcpy(rows, last_values, sizeof(uint32_t) * count);
        for (const Atom *atom = atoms; atom < last_atom; atom++) {
            const uint32_t *values = VALUES(piece, atom) + first;
            const uint32_t factor = atom->factor;
            if (atom == atoms)
                for (Size i = 0; i < count; i++)
                    rows[i] = last_values[i] + values[i] * factor;
            else
                for (Size i = 0; i < count; i++)
                    rows[i] += values[i] * factor;
        }
    }
    const uint32_t last_row = sum->last_row;
    const uint32_t row_size = sum->row_size;
    for (Size i = 0; i < count; i++)
        rows[i] = LESSER(rows[i], last_row) * row_size;
    if (sum->starts.size)
        for (Size i = 0; i < count; i++)
            __builtin_prefetch((const int32_t *)sum->starts.data + rows[i]);
    else if (sum->weights.size > CACHED)
        for (Size i = 0; i < count; i++)
            __builtin_prefetch(WEIGHTS(sum->weights.data, rows[i]));
}

/* A term is one shift of one sum. It adds WEIGHTS(weights, rows[i]) to the scores of position i. */
typedef struct {
    const uint32_t *rows;
    const Four *weights;
} Term;

/* Add `count` terms to the scores of `size` positions, each of which has `fours` vectors. */
INLINE void add_terms(const Term *terms, int count, Size size, Size fours, Four *restrict scores) {
    for (Size i = 0; i < size; i++)
        for (Size four = 0; four < fours; four++) {
            Four total = scores[i * fours + four];
            for (int term = 0; term < count; term++)
                total += WEIGHTS(terms[term].weights, terms[term].rows[i])[four];
            scores[i * fours + four] = total;
        }
}

/* Call add_terms with constant bounds in the common cases, 4 and 16 tags, so that the compiler unrolls its loops. */
VECTORISED static void add(const Term *terms, int count, Size size, Size fours, Four *restrict scores) {
    if (count == TERMS && fours == 1)
        add_terms(terms, TERMS, size, 1, scores);
    else if (count == TERMS && fours == 4)
        add_terms(terms, TERMS, size, 4, scores);
    else if (fours == 1)
        for (int term = 0; term < count; term++)
            add_terms(terms + term, 1, size, 1, scores);
    else
        add_terms(terms, count, size, fours, scores);
}

/* Add a sparse sum to the scores of `size` positions, given the rows of its keys from the first anchor on. */
static void add_entries(const Sum *sum, const uint32_t *rows, Size size, Size fours, Four *restrict scores) {
    const int64_t *shifts = sum->shifts.data;
    const int32_t *starts = sum->starts.data;
    const int16_t *targets = sum->targets.data;
    const Four *weights = sum->weights.data;
    for (Size i = 0; i < size; i++) {
        __builtin_prefetch(targets + starts[rows[i]]);
        __builtin_prefetch(weights + starts[rows[i]]);
    }
    for (Size i = 0; i < size; i++)
        for (Size slot = 0; slot < sum->shifts.size; slot++) {
            const int32_t *start = starts + rows[i + shifts[slot] - shifts[0]] + slot;
            for (int32_t entry = start[0], end = start[1]; entry < end; entry++)
                scores[i * fours + targets[entry]] += weights[entry];
        }
}

/* Write the total of the sums that are not deferred into `scores`, [piece size, width]. */
void score(const Engine *engine, const Piece *piece, float *scores) {
    const Size fours = engine->width / 4;
    const Size end = piece->size - engine->margin;
    uint32_t row_buffers[TERMS + 1][ANCHORS]; /* A ring, in which no buffer is reused while a pending term reads it. */
    for (Size first = engine->margin; first < end; first += TILE) {
        const Size size = LESSER(TILE, end - first);
        Four *totals = (Four *)scores + first * fours;
        Size buffers_used = 0;
        Term terms[TERMS];
        int pending = 0;
        memset(totals, 0, sizeof(Four) * fours * size);
        for (const Sum *sum = engine->sums; sum < engine->sums + engine->sum_count; sum++) {
            if (sum->deferred)
                continue;
            const int64_t *shifts = sum->shifts.data;
            uint32_t *rows = row_buffers[buffers_used % (TERMS + 1)];
            find_rows(sum, piece, first + shifts[0], size + shifts[sum->shifts.size - 1] - shifts[0], rows);
            if (sum->starts.size) {
                add_entries(sum, rows, size, fours, totals);
                continue;
            }
            buffers_used++;
            for (Size slot = 0; slot < sum->shifts.size; slot++) {
                terms[pending++] = (Term){rows + shifts[slot] - shifts[0], (Four *)sum->weights.data + slot * fours};
                if (pending == TERMS) {
                    add(terms, pending, size, fours, totals);
                    pending = 0;
                }
            }
        }
        add(terms, pending, size, fours, totals);
    }
}

/* Mark the characters of one sentence that need the deferred sums, as Cascade.doubtful does in models/cascade.py. */
void mark_doubtful(float threshold, const float *scores, const uint8_t *cuts, Size size, uint8_t *restrict marks) {
    uint8_t doubtful_before = 0;
    for (Size i = 0; i < size - 1; i++) {
        const float *left = scores + 4 * i;
        const float *right = left + 4;
        const float lead = (GREATER(left[S], left[E]) - GREATER(left[B], left[I])) +
                           (GREATER(right[B], right[S]) - GREATER(right[I], right[E]));
        const uint8_t doubtful_after = fabsf(lead) < threshold;
        marks[i] |= doubtful_before | doubtful_after;
        doubtful_before = doubtful_after;
        /* A known gap that the scores do not clearly agree with also puts the gaps on either side of it in doubt. */
        if (RARELY(cuts[i] != OPEN) && (cuts[i] == CUT ? lead : -lead) < threshold) {
            const Size first = GREATER(i - 1, 0);
            memset(marks + first, 1, LESSER(i + 3, size) - first);
        }
    }
    if (size)
        marks[size - 1] |= doubtful_before;
}

/* List the marked positions from `first` to before `end`, and return their number. `list` needs room for one more. */
static Size list_marked(const uint8_t *marks, Size first, Size end, uint32_t *restrict list) {
    Size count = 0;
    for (Size at = first; at < end; at++) {
        list[count] = at;
        count += marks[at];
    }
    return count;
}

static int same_shifts(const Sum *one, const Sum *other) {
    return one->shifts.size == other->shifts.size &&
           !memcmp(one->shifts.data, other->shifts.data, sizeof(int64_t) * one->shifts.size);
}

/* For each of `count` anchors, write the row of a hashed sum's key there to rows[anchor]. */
INLINE void find_rows_at(const Sum *sum, const Piece *piece, const uint32_t *anchors, Size count, uint32_t *rows) {
    uint64_t keys[BATCH];
    uint32_t numbers[BATCH];
    memset(keys, 0, sizeof(uint64_t) * count);
    EACH_ATOM(atom, sum) {
        const uint32_t *values = VALUES(piece, atom);
        const uint64_t factor = atom->factor;
        for (Size i = 0; i < count; i++)
            keys[i] += values[anchors[i]] * factor;
    }
    find_all(sum->table, keys, count, numbers);
    for (Size i = 0; i < count; i++) {
        const uint32_t row = LESSER(numbers[i], sum->last_row) * sum->row_size;
        rows[anchors[i]] = row;
        __builtin_prefetch(WEIGHTS(sum->weights.data, row));
    }
}

/* Add the deferred sums at the marked positions. Such sums are always hashed, and the model has four tags. */
VECTORISED void score_deferred(const Engine *engine, const Piece *piece, const uint8_t *marks, float *scores) {
    const Size first = engine->margin;
    const Size end = piece->size - first;
    uint32_t *positions = piece->scratch + piece->stride; /* The first scratch row holds the marks. */
    uint32_t *anchors = positions + piece->stride;
    uint32_t *rows = anchors + piece->stride;
    uint8_t *is_anchor = (uint8_t *)(rows + piece->stride);
    const Size position_count = list_marked(marks, first, end, positions);
    Size anchor_count = 0;
    const Sum *anchors_of = NULL; /* The sum that `anchors` was listed for. The next often has the same shifts. */
    for (const Sum *sum = engine->sums; position_count && sum < engine->sums + engine->sum_count; sum++) {
        const int64_t *shifts = sum->shifts.data;
        if (!sum->deferred)
            continue;
        if (!anchors_of || !same_shifts(sum, anchors_of)) {
            memset(is_anchor, 0, piece->size);
            for (Size slot = 0; slot < sum->shifts.size; slot++) {
                uint8_t *restrict shifted = is_anchor + shifts[slot];
                for (Size at = first; at < end; at++)
                    shifted[at] |= marks[at];
            }
            anchor_count = list_marked(is_anchor, 0, piece->size, anchors);
            anchors_of = sum;
        }
        for (Size done = 0; done < anchor_count; done += BATCH)
            find_rows_at(sum, piece, anchors + done, LESSER(BATCH, anchor_count - done), rows);
        for (Size slot = 0; slot < sum->shifts.size; slot++) {
            const uint32_t *shifted_rows = rows + shifts[slot];
            const Four *weights = (Four *)sum->weights.data + slot;
            for (Size i = 0; i < position_count; i++)
                ((Four *)scores)[positions[i]] += *WEIGHTS(weights, shifted_rows[positions[i]]);
        }
    }
}
