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
enum { FEW = 3 };        /* If no more than one key in so many passes a filter, only those are looked up. */
enum { CACHED = 10000 }; /* A table with no more weights than this stays in the cache, and needs no prefetching. */

typedef uint32_t Eight __attribute__((vector_size(32), aligned(4), may_alias)); /* The values at eight anchors. */

/* Do `find_rows` for a sum whose key is its row. This takes OVERRUN anchors at a time, and so may go past the last.
   That is quicker than a loop for the remainder, which would be most of a short text. */
INLINE void rows_of_atoms(const Sum *sum, Size atom_count, const Piece *piece, Size first, Size count,
                          uint32_t *restrict rows) {
    const Atom *restrict atoms = sum->atoms.data;
    const Piece own = *piece; /* The compiler knows that writing a row cannot change these copies. */
    const Eight last_row = (Eight){0} + sum->last_row;
    const uint32_t row_size = sum->row_size;
    const uint32_t *values[MAX_DENSE_ATOMS];
    uint32_t factors[MAX_DENSE_ATOMS];
    for (Size atom = 0; atom < atom_count; atom++) {
        values[atom] = VALUES(&own, atoms + atom) + first;
        factors[atom] = atoms[atom].factor;
    }
    for (Size done = 0; done < count; done += OVERRUN) {
        Eight keys = *(const Eight *)(values[atom_count - 1] + done); /* The last atom has the factor 1. */
        for (Size atom = 0; atom < atom_count - 1; atom++)
            keys += *(const Eight *)(values[atom] + done) * factors[atom];
        *(Eight *)(rows + done) = (keys & (Eight)(keys <= last_row)) * row_size;
    }
}

/* Call rows_of_atoms with a constant in the common cases, so that the compiler keeps the atoms in registers. */
INLINE void dense_rows(const Sum *sum, const Piece *piece, Size first, Size count, uint32_t *restrict rows) {
    const Size atom_count = sum->atoms.size / 3;
    if (atom_count == 2)
        rows_of_atoms(sum, 2, piece, first, count, rows);
    else if (atom_count == 3)
        rows_of_atoms(sum, 3, piece, first, count, rows);
    else if (atom_count == 4)
        rows_of_atoms(sum, 4, piece, first, count, rows);
    else
        rows_of_atoms(sum, atom_count, piece, first, count, rows);
}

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
        const uint32_t last_row = sum->last_row;
        const uint32_t row_size = sum->row_size;
        for (Size i = 0; i < count; i++)
            rows[i] = LESSER(rows[i], last_row) * row_size;
    } else {
        dense_rows(sum, piece, first, count, rows);
    }
    if (sum->starts.size)
        for (Size i = 0; i < count; i++)
            __builtin_prefetch((const int32_t *)sum->starts.data + rows[i]);
    else if (sum->weights.size > CACHED)
        UNROLLED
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
    Term own[TERMS]; /* The compiler knows that writing a score cannot change this copy. */
    memcpy(own, terms, sizeof(Term) * count);
    UNROLLED
    for (Size i = 0; i < size; i++)
        for (Size four = 0; four < fours; four++) {
            Four total = scores[i * fours + four];
            for (int term = 0; term < count; term++)
                total += WEIGHTS(own[term].weights, own[term].rows[i])[four];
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

/* List, of `count` anchors from `first` on, those whose keys pass a sum's filter, and return how many do. */
VECTORISED static Size filtered_anchors(const Sum *sum, const Piece *piece, Size first, Size count,
                                        uint32_t *restrict anchors) {
    Eight products[ANCHORS / 8];
    const Size vectors = (count + 7) / 8;
    memset(products, 0, sizeof(Eight) * vectors);
    EACH_ATOM(atom, sum) {
        const Eight *values = (const Eight *)(VALUES(piece, atom) + first);
        const uint32_t factor = (uint32_t)atom->factor * FILTER_FACTOR;
        UNROLLED
        for (Size i = 0; i < vectors; i++)
            products[i] += values[i] * factor;
    }
    const int shift = 32 - __builtin_ctzll(32 * sum->filter.size);
    for (Size i = 0; i < vectors; i++)
        products[i] >>= shift;
    const uint32_t *bits = (const uint32_t *)products;
    const uint32_t *filter = sum->filter.data;
    Size passed = 0;
    UNROLLED
    for (Size i = 0; i < count; i++) {
        anchors[passed] = i;
        passed += filter[bits[i] / 32] >> bits[i] % 32 & 1;
    }
    return passed;
}

/* Add a hashed sum to the scores of the `size` positions from `first` on, looking only at some of their anchors. */
static void add_at_anchors(const Sum *sum, const Piece *piece, const uint32_t *anchors, Size count, Size first,
                           Size size, Size fours, Four *restrict scores) {
    const int64_t *shifts = sum->shifts.data;
    for (Size i = 0; i < count; i++) {
        const Size anchor = first + shifts[0] + anchors[i];
        uint64_t key = 0;
        EACH_ATOM(atom, sum) key += VALUES(piece, atom)[anchor] * (uint64_t)atom->factor;
        const uint32_t row = find_one(sum->table, key);
        const Four *block = WEIGHTS(sum->weights.data, LESSER(row, sum->last_row) * sum->row_size);
        for (Size slot = 0; row && slot < sum->shifts.size; slot++) {
            const Size at = anchor - shifts[slot] - first;
            for (Size four = 0; 0 <= at && at < size && four < fours; four++)
                scores[at * fours + four] += block[slot * fours + four];
        }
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
            const Size anchors = size + shifts[sum->shifts.size - 1] - shifts[0];
            const Size passed =
                sum->filter.size ? filtered_anchors(sum, piece, first + shifts[0], anchors, rows) : anchors;
            if (passed <= anchors / FEW) {
                if (passed) { /* The pending terms go first, so that the rounding is the same either way. */
                    add(terms, pending, size, fours, totals);
                    pending = 0;
                    add_at_anchors(sum, piece, rows, passed, first, size, fours, totals);
                }
                continue;
            }
            find_rows(sum, piece, first + shifts[0], anchors, rows);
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

enum { AT_ONCE = 32 };       /* The marked positions that are scored together. */
enum { PENDING_TERMS = 16 }; /* The terms that are looked up together at those positions. */

/* One shift of a deferred sum, on its way from keys to weights. */
typedef struct {
    const Sum *sum;
    const Four *weights;
    const uint64_t *buckets[AT_ONCE];
    uint64_t hashes[AT_ONCE];
    uint32_t rows[AT_ONCE];
} Lookup;

/* Work out a term's keys at some positions, and prefetch their buckets. */
INLINE void begin_lookup(const Sum *sum, Size slot, const Piece *piece, const uint32_t *positions, Size count,
                         Lookup *restrict lookup) {
    uint64_t keys[AT_ONCE] = {0};
    EACH_ATOM(atom, sum) {
        const uint32_t *values = VALUES(piece, atom) + ((const int64_t *)sum->shifts.data)[slot];
        const uint64_t factor = atom->factor;
        UNROLLED
        for (Size i = 0; i < count; i++)
            keys[i] += values[positions[i]] * factor;
    }
    lookup->sum = sum;
    lookup->weights = (const Four *)sum->weights.data + slot;
    const Table table = sum->table;
    for (Size i = 0; i < count; i++) {
        lookup->buckets[i] = locate(table, keys[i], lookup->hashes + i);
        __builtin_prefetch(lookup->buckets[i]);
    }
}

/* Find the rows of some terms that have been begun, and then add their weights to the scores. */
INLINE void finish_lookups(Lookup *restrict lookups, int terms, const uint32_t *positions, Size count, Four *scores) {
    for (Lookup *lookup = lookups; lookup < lookups + terms; lookup++) {
        const Sum *sum = lookup->sum;
        for (Size i = 0; i < count; i++) {
            const uint32_t number = find_in(sum->table, lookup->buckets[i], lookup->hashes[i]);
            lookup->rows[i] = LESSER(number, sum->last_row) * sum->row_size;
            __builtin_prefetch(WEIGHTS(lookup->weights, lookup->rows[i]));
        }
    }
    for (Size i = 0; i < count; i++) {
        Four total = scores[positions[i]];
        for (const Lookup *lookup = lookups; lookup < lookups + terms; lookup++)
            total += *WEIGHTS(lookup->weights, lookup->rows[i]);
        scores[positions[i]] = total;
    }
}

/* Add the deferred sums at the marked positions. Such sums are always hashed, and the model has four tags.

   A look-up misses the cache twice, for its bucket and for its weights. Many terms go through each of those stages
   together, so that even the few positions of a short text wait for memory only twice. */
void score_deferred(const Engine *engine, const Piece *piece, const uint8_t *marks, float *scores) {
    uint32_t *marked = piece->scratch + piece->stride; /* The first scratch row holds the marks. */
    const Size total = list_marked(marks, engine->margin, piece->size - engine->margin, marked);
    Lookup lookups[PENDING_TERMS];
    for (Size done = 0; done < total; done += AT_ONCE) {
        const uint32_t *positions = marked + done;
        const Size count = LESSER(AT_ONCE, total - done);
        int pending = 0;
        for (const Sum *sum = engine->sums; sum < engine->sums + engine->sum_count; sum++)
            for (Size slot = 0; sum->deferred && slot < sum->shifts.size; slot++) {
                begin_lookup(sum, slot, piece, positions, count, lookups + pending++);
                if (pending == PENDING_TERMS) {
                    finish_lookups(lookups, pending, positions, count, (Four *)scores);
                    pending = 0;
                }
            }
        finish_lookups(lookups, pending, positions, count, (Four *)scores);
    }
}
