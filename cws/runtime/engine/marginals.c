/* Find the probability of a cut at each gap, under a chain of the four position tags, by the forward-backward algorithm

       forward[t][tag]      = emit[t][tag] * sum over previous of forward[t - 1][previous] * move[previous][tag]
       backward[t - 1][tag] = sum over next of move[tag][next] * emit[t][next] * backward[t][next]

   where `emit` and `move` are the exponentials of the scores. Each step is scaled to sum to 1, which cancels out. */

#include "native.h"

enum { TAGS = 4, START = 4, END = 5 }; /* The rows of the start and end scores follow the transitions. */
#define SMALLEST_TOTAL 1e-100          /* Below this, a path that has underflowed could still have mattered. */

/* Scale four values to sum to 1. Return 0 if they are too small for that, or are not numbers. */
INLINE int normalise(double *values) {
    const double total = values[B] + values[S] + values[I] + values[E];
    for (int tag = 0; tag < TAGS; tag++)
        values[tag] *= 1 / total;
    return total > SMALLEST_TOTAL;
}

/* Write the exponentials of one character's scores, less their greatest, with 0 for the tags that its gaps rule out. */
INLINE void emissions_of(const float *scores, double temperature, int before, int after, double *emit) {
    const int allowed[TAGS] = {
        [B] = before != JOIN && after != CUT,
        [S] = before != JOIN && after != JOIN,
        [I] = before != CUT && after != CUT,
        [E] = before != CUT && after != JOIN,
    };
    double top = -INFINITY;
    for (int tag = 0; tag < TAGS; tag++)
        top = allowed[tag] ? GREATER(top, scores[tag]) : top;
    for (int tag = 0; tag < TAGS; tag++)
        emit[tag] = allowed[tag] ? exp((scores[tag] - top) / temperature) : 0;
}

/* Do one sentence, which is not empty. `emit` and `forward` have a row for each character. Return 0 on underflow. */
static int sentence_probabilities(double (*move)[TAGS], const float *scores, double temperature, const uint8_t *cuts,
                                  Size size, double (*emit)[TAGS], double (*forward)[TAGS], float *probabilities) {
    int is_sound = 1;
    for (Size at = 0; at < size; at++) {
        emissions_of(scores + TAGS * at, temperature, at ? cuts[at - 1] : CUT, cuts[at], emit[at]);
        for (int tag = 0; tag < TAGS; tag++) {
            double incoming = at ? 0 : move[START][tag];
            for (int previous = 0; at && previous < TAGS; previous++)
                incoming += forward[at - 1][previous] * move[previous][tag];
            forward[at][tag] = incoming * emit[at][tag];
        }
        is_sound &= normalise(forward[at]);
    }
    double backward[TAGS];
    memcpy(backward, move[END], sizeof(backward));
    for (Size at = size - 1; at >= 0; at--) {
        double marginals[TAGS], earlier[TAGS] = {0};
        for (int tag = 0; tag < TAGS; tag++) {
            marginals[tag] = forward[at][tag] * backward[tag];
            for (int previous = 0; previous < TAGS; previous++)
                earlier[previous] += move[previous][tag] * emit[at][tag] * backward[tag];
        }
        is_sound &= normalise(marginals) & normalise(earlier);
        probabilities[at] = marginals[S] + marginals[E];
        memcpy(backward, earlier, sizeof(backward));
    }
    return is_sound;
}

/* Write the probability of a cut after each character. `scores` is [chars, 4], and `transitions` is [6, 4] with -inf
   where they are illegal. Return False if the scores are too far apart, so that they must be summed as logarithms. */
PyObject *cut_probabilities(PyObject *module, PyObject *args) {
    INPUT(scores, float);
    INPUT(transitions, float);
    INPUT(offsets, int64_t);
    INPUT(cuts, uint8_t);
    OUTPUT(probabilities, float);
    double temperature;
    if (!PyArg_ParseTuple(args, "O&O&dO&O&O&", ARRAY(scores), ARRAY(transitions), &temperature, ARRAY(offsets),
                          ARRAY(cuts), ARRAY(probabilities)) ||
        !require_offsets(&offsets, cuts.size) || !require(transitions.size == (END + 1) * TAGS, "not four tags") ||
        !require(scores.size == TAGS * cuts.size && probabilities.size == cuts.size, "no room"))
        return NULL;
    const int64_t *at = offsets.data;
    Size longest = 1;
    for (Size sentence = 0; sentence < offsets.size - 1; sentence++)
        longest = GREATER(longest, at[sentence + 1] - at[sentence]);
    double(*rows)[TAGS] = PyMem_RawMalloc(2 * longest * sizeof(*rows));
    if (!rows)
        return PyErr_NoMemory();
    int is_sound = 1;
    double move[END + 1][TAGS];
    for (int from = 0; from <= END; from++)
        for (int to = 0; to < TAGS; to++) {
            move[from][to] = exp(((const float *)transitions.data)[from * TAGS + to] / temperature);
            is_sound &= move[from][to] < 1 / SMALLEST_TOTAL;
        }
    Py_BEGIN_ALLOW_THREADS
    for (Size sentence = 0; is_sound && sentence < offsets.size - 1; sentence++) {
        const Size start = at[sentence];
        if (at[sentence + 1] > start)
            is_sound = sentence_probabilities(move, (float *)scores.data + TAGS * start, temperature,
                                              (uint8_t *)cuts.data + start, at[sentence + 1] - start, rows,
                                              rows + longest, (float *)probabilities.data + start);
    }
    Py_END_ALLOW_THREADS
    PyMem_RawFree(rows);
    return PyBool_FromLong(is_sound);
}
