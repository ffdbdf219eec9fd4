/* Find the best path through one sentence, which is not empty, by the Viterbi recurrence

       best[t][tag] = max over previous of (best[t - 1][previous] + transitions[previous][tag]) + scores[t][tag].

   Sums are rounded and ties are broken as in cws.kernels.chain, so that the first result of nbest is this path. */

#include "native.h"

enum { START = 4, END = 5 }; /* The rows of the start and end scores, after the transitions of four tags. */

/* Decode the four position tags. B and S can follow only S or E, and I and E can follow only B or I. So one bit
   remembers the predecessor of each tag, and `path` holds these backpointers until it is overwritten with the tags. */
void best_position_tags(const float *transitions, const float *scores, const uint8_t *cuts, Size size, uint16_t *path) {
    double transition[END + 1][4];
    for (int from = 0; from <= END; from++)
        for (int to = 0; to < 4; to++)
            transition[from][to] = transitions[4 * from + to];
    double b = transition[START][B] + scores[B];
    double s = transition[START][S] + scores[S];
    double i = -INFINITY;
    double e = -INFINITY;
    for (Size at = 1; at < size; at++) {
        if (RARELY(cuts[at - 1] != OPEN)) {
            if (cuts[at - 1] == CUT)
                b = i = -INFINITY;
            else
                s = e = -INFINITY;
        }
        const double s_to_b = s + transition[S][B];
        const double e_to_b = e + transition[E][B];
        const double s_to_s = s + transition[S][S];
        const double e_to_s = e + transition[E][S];
        const double b_to_i = b + transition[B][I];
        const double i_to_i = i + transition[I][I];
        const double b_to_e = b + transition[B][E];
        const double i_to_e = i + transition[I][E];
        path[at] = (e_to_b > s_to_b) << B | (e_to_s > s_to_s) << S | (i_to_i > b_to_i) << I | (i_to_e > b_to_e) << E;
        b = GREATER(s_to_b, e_to_b) + scores[4 * at + B];
        s = GREATER(s_to_s, e_to_s) + scores[4 * at + S];
        i = GREATER(b_to_i, i_to_i) + scores[4 * at + I];
        e = GREATER(b_to_e, i_to_e) + scores[4 * at + E];
    }
    unsigned tag = e + transition[END][E] > s + transition[END][S] ? E : S;
    for (Size at = size - 1; at > 0; at--) {
        const unsigned choice = path[at] >> tag & 1;
        path[at] = tag;
        tag = 2 * choice + (tag < I); /* Before B or S stands S = 1 or E = 3; before I or E stands B = 0 or I = 2. */
    }
    path[0] = tag;
}

/* Decode any tag scheme. `scores` is [size, width], `backpointers` is [size, tags], and `best` is [2, tags]. */
void best_tags(const Chain *chain, const float *scores, Size width, const uint8_t *cuts, Size size, uint16_t *path,
               uint16_t *backpointers, double *best) {
    const Size tags = chain->tags;
    const float *start = chain->transitions + tags * tags;
    const float *end = start + tags;
    double *current = best;
    double *previous = best + tags;
    for (Size at = 0; at < size; at++) {
        double *spare = previous;
        previous = current;
        current = spare;
        const int gap_before = at ? LESSER(cuts[at - 1], OPEN) : CUT;
        const int gap_after = LESSER(cuts[at], OPEN);
        const uint8_t *allowed = chain->masks + (3 * gap_before + gap_after) * tags;
        for (Size tag = 0; tag < tags; tag++) {
            const int32_t *sources = chain->predecessors + tag * chain->max_predecessors;
            double top = at ? -INFINITY : start[tag];
            int32_t chosen = 0;
            for (Size k = 0; at && k < chain->max_predecessors && sources[k] >= 0; k++) {
                const double score = previous[sources[k]] + chain->transitions[sources[k] * tags + tag];
                chosen ^= (chosen ^ sources[k]) & -(int32_t)(score > top); /* Take sources[k] if it is better. */
                top = GREATER(score, top);
            }
            current[tag] = allowed[tag] ? top + scores[at * width + tag] : -INFINITY;
            backpointers[at * tags + tag] = chosen;
        }
    }
    Size chosen = 0;
    for (Size tag = 1; tag < tags; tag++)
        if (current[tag] + end[tag] > current[chosen] + end[chosen])
            chosen = tag;
    for (Size at = size - 1; at >= 0; at--) {
        path[at] = chosen;
        chosen = backpointers[at * tags + chosen];
    }
}
