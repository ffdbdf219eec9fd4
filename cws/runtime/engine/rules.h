/* A segmenter's rules and its dictionary, for the types that work on one short string: Cutter and Searcher.

   They run the same routines as cws.runtime.segmenter.decoder.Decoder, in the same order, but hold the tables and work
   on the stack. On a short text, passing arrays to and from Python would cost ten times as much as the model. */

#include "engine.h"

enum { LONGEST_TEXT = 1024 };

/* These have the fields of RuleTables and DictionaryTables in cws.runtime.segmenter.tables. */
typedef struct {
    Array classes, shapes, pairs;
    ShapeRules shape_rules;
    int urls, numbers, latin;
    PyObject *address_spans; /* The function of that name in cws.runtime.constraints. */
} Rules;

typedef struct {
    Array fold, kinds, edges, slots, lengths, shorter, leaves_codes, forbidden_slots;
    int is_forced;
    Table trie, forbidden_trie;
} Dictionary;

/* The first two are converters for the format "O&". */
int to_rules(PyObject *fields, void *rules);
int to_dictionary(PyObject *fields, void *dictionary);
void release_rules(Rules *rules);
void release_dictionary(Dictionary *dictionary);

int is_declined(const Rules *rules, const uint32_t *codes, Size size);
Size apply_rules(const Rules *rules, const uint32_t *codes, Size size, uint32_t *chars, uint8_t *cuts, uint8_t *wanted);
void find_edges(const Dictionary *dictionary, const uint32_t *chars, const uint8_t *cuts, Size size, uint8_t *edges);
