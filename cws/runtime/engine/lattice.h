/* The scores of a batch of chains with any number of tags, laid out as in cws.kernels.lattice.Lattice.

   Every chain model can give such a lattice, so the routines on it serve all that an Engine does not do by itself. */

#include "native.h"

/* One sentence, which is not empty. A score of -inf forbids its part. */
typedef struct {
    Size size, tags;
    const float *emissions;   /* [size, tags] */
    const float *transitions; /* [1 or size, tags, tags] */
    const float *start, *end; /* [tags] */
    Size step;                /* The floats from one position's transitions to the next's, or 0 if all share them. */
} Sentence;

/* The sentences lie end to end. Declare a lattice with LATTICE, and parse it with the format "O&" and `to_lattice`. */
typedef struct {
    Array emissions, transitions, start, end, offsets;
    Size positions, tags, sentences, longest;
} Lattice;

#define LATTICE(name) __attribute__((cleanup(release_lattice))) Lattice name = {0}
int to_lattice(PyObject *object, void *lattice);
void release_lattice(Lattice *lattice);

/* Return the first position of a sentence. */
INLINE Size first_position(const Lattice *lattice, Size sentence) {
    return ((const int64_t *)lattice->offsets.data)[sentence];
}

Sentence sentence_of(const Lattice *lattice, Size number);

/* The tags from `first` to before `end`, `step` apart. With labels, a tag that ends a word may be followed by a run of
   neighbours, and any other by just two tags. */
typedef struct {
    Size first, end, step;
} Range;

/* Run a statement for each `tag` of a range. The loop over neighbours stands apart, so that it is vectorised. */
#define FOR_EACH_TAG(range, statement)                                         \
    if ((range).step == 1)                                                     \
        for (Size tag = (range).first; tag < (range).end; tag++)               \
            statement;                                                         \
    else                                                                       \
        for (Size tag = (range).first; tag < (range).end; tag += (range).step) \
            statement

void find_successors(const Lattice *lattice, Range *successors);
