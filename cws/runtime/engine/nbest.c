/* Find the k best paths through one sentence, as cws.kernels.chain.best does, and with the same ties.

   Each tag at each position keeps its k best prefixes in a sorted list, which is merged from the lists of the position
   before through a heap. The end of the sentence is one more position, with a single tag.

   Tags may be put in classes, such as those that end a word and those that do not. A prefix is then dropped if a better
   one in its list has the same sequence of classes, which is told from a hash of that sequence. */

#include "lattice.h"

/* A path up to some position. A score of -inf closes a list. */
typedef struct {
    double score;
    uint64_t hash;
} Prefix;

/* The best prefix of one previous tag that has not been merged yet. Its score includes the transition. */
typedef struct {
    double score;
    int32_t source, rank;
} Head;

/* A slot in the set of the hashes in the list that is being made. It is in use if it has that list's stamp. */
typedef struct {
    uint64_t hash;
    Size stamp;
} Slot;

typedef struct {
    Size tags, k;
    const uint8_t *classes; /* [tags], or NULL if every path counts. */
    Head *heap;             /* [tags] */
    Slot *listed;           /* [slots], a power of two. */
    Size slots, stamp;
} Search;

static uint64_t extended_hash(const Search *search, uint64_t prefix, Size tag) {
    const uint64_t mixed = (prefix + (search->classes ? search->classes[tag] : 0) + 1) * GOLDEN_RATIO;
    return (mixed ^ mixed >> 29) * 0xBF58476D1CE4E5B9u; /* Without the shift, repetitive text would collide. */
}

/* Add a hash to the current list's set, and return whether it is new there. */
static int is_new(Search *search, uint64_t hash) {
    Size at = (hash >> 32) & (search->slots - 1);
    while (search->listed[at].stamp == search->stamp && search->listed[at].hash != hash)
        at = (at + 1) & (search->slots - 1);
    const int is_absent = search->listed[at].stamp != search->stamp;
    search->listed[at] = (Slot){hash, search->stamp};
    return is_absent;
}

static int comes_before(Head one, Head other) {
    return one.score > other.score || (one.score == other.score && one.source < other.source);
}

/* Sink the head in `slot` to its place in a heap, whose first is the best. */
static void sift(Head *heap, Size size, Size slot) {
    for (Size child = 2 * slot + 1; child < size; slot = child, child = 2 * slot + 1) {
        child += child + 1 < size && comes_before(heap[child + 1], heap[child]);
        if (!comes_before(heap[child], heap[slot]))
            return;
        const Head parent = heap[slot];
        heap[slot] = heap[child];
        heap[child] = parent;
    }
}

/* Make the list of one tag from the lists `before`, [tags, k + 1], and return its length.

   steps[source * stride] is the transition from each source. A backpointer is the source times k, plus the rank. */
static Size merge(Search *search, const Prefix *before, const float *steps, Size stride, Size tag, double emission,
                  Prefix *list, int32_t *backpointers) {
    const Size k = search->k;
    Head *heap = search->heap;
    Size size = 0;
    Size count = 0;
    search->stamp++;
    for (Size source = 0; emission > -INFINITY && source < search->tags; source++) {
        heap[size] = (Head){before[source * (k + 1)].score + steps[source * stride], source, 0};
        size += heap[size].score > -INFINITY;
    }
    for (Size slot = size / 2 - 1; slot >= 0; slot--)
        sift(heap, size, slot);
    while (size && count < k) {
        const Prefix *prefix = before + heap->source * (k + 1) + heap->rank;
        const uint64_t hash = extended_hash(search, prefix->hash, tag);
        if (!search->classes || is_new(search, hash)) {
            list[count] = (Prefix){heap->score + emission, hash};
            backpointers[count++] = heap->source * k + heap->rank;
        }
        heap->score = prefix[1].score + steps[heap->source * stride];
        heap->rank++;
        if (!(heap->score > -INFINITY))
            heap[0] = heap[--size];
        sift(heap, size, 0);
    }
    list[count].score = -INFINITY;
    return count;
}

/* Write the best scores and paths, and return how many there are. `lists` is [2, tags, k + 1], and `backpointers` is
   [size + 1, tags, k]. */
static Size best_paths(Search *search, const Sentence *sentence, Prefix *lists, int32_t *backpointers, double *scores,
                       int32_t *paths) {
    const Size tags = search->tags;
    const Size k = search->k;
    const Size size = sentence->size;
    Prefix *before = lists;
    Prefix *current = lists + tags * (k + 1);
    for (Size tag = 0; tag < tags; tag++) {
        const double score = (double)sentence->start[tag] + sentence->emissions[tag];
        before[tag * (k + 1)] = (Prefix){score, extended_hash(search, 0, tag)};
        before[tag * (k + 1) + 1].score = -INFINITY;
    }
    for (Size at = 1; at < size; at++) {
        for (Size tag = 0; tag < tags; tag++)
            merge(search, before, sentence->transitions + at * sentence->step + tag, tags, tag,
                  sentence->emissions[at * tags + tag], current + tag * (k + 1), backpointers + (at * tags + tag) * k);
        Prefix *spare = before;
        before = current;
        current = spare;
    }
    const Size count = merge(search, before, sentence->end, 1, 0, 0, current, backpointers + size * tags * k);
    for (Size rank = 0; rank < count; rank++) {
        scores[rank] = current[rank].score;
        Size pointer = rank;
        for (Size at = size; at > 0; at--) {
            pointer = backpointers[at * tags * k + pointer];
            paths[rank * size + at - 1] = pointer / k;
        }
    }
    return count;
}

/* Write up to k `scores`, [k], and `paths`, [k, positions], and return their number. `classes` may be empty. */
PyObject *nbest(PyObject *module, PyObject *args) {
    LATTICE(lattice);
    INPUT(classes, uint8_t);
    OUTPUT(scores, double);
    OUTPUT(paths, int32_t);
    if (!PyArg_ParseTuple(args, "O&O&O&O&", to_lattice, &lattice, ARRAY(classes), ARRAY(scores), ARRAY(paths)) ||
        !require(lattice.sentences == 1 && lattice.positions, "the lattice is not one sentence") ||
        !require(!classes.size || classes.size == lattice.tags, "the classes do not fit the tags") ||
        !require(0 < scores.size && scores.size < INT32_MAX / lattice.tags, "k is out of range") ||
        !require(paths.size == scores.size * lattice.positions, "no room"))
        return NULL;
    const Size tags = lattice.tags;
    const Size k = scores.size;
    Size slots = 2;
    while (classes.size && slots < 2 * k)
        slots *= 2;
    SCRATCH(heap, Head, tags);
    SCRATCH(listed, Slot, slots);
    SCRATCH(lists, Prefix, 2 * tags * (k + 1));
    SCRATCH(backpointers, int32_t, (lattice.positions + 1) * tags * k);
    if (!heap || !listed || !lists || !backpointers)
        return PyErr_NoMemory();
    memset(listed, 0, sizeof(Slot) * slots);
    Search search = {tags, k, classes.size ? classes.data : NULL, heap, listed, slots, 0};
    const Sentence sentence = sentence_of(&lattice, 0);
    Size count;
    Py_BEGIN_ALLOW_THREADS
    count = best_paths(&search, &sentence, lists, backpointers, scores.data, paths.data);
    Py_END_ALLOW_THREADS
    return PyLong_FromSsize_t(count);
}
