/* Fill and search the hash tables and tries that native.h describes. */

#include "native.h"

enum { LOOKAHEAD = 32 }; /* A bucket is prefetched this many keys before it is read, so that cache misses overlap. */

/* View an array of slots as a table. Return 0, with a ValueError set, if it cannot be one. */
int to_table(const Array *array, Table *table) {
    *table = (Table){array->data, array->size / BUCKET};
    return require(table->buckets > 0 && table->buckets <= MAX_NUMBER, "a table has no buckets, or too many");
}

/* Write the number of each of up to BATCH keys, or 0 for a key that is absent. */
void find_all(Table table, const uint64_t *keys, Size count, uint32_t *numbers) {
    uint64_t hashes[BATCH], *buckets[BATCH];
    const Size ahead = LESSER(LOOKAHEAD, count);
    for (Size i = 0; i < ahead; i++) {
        buckets[i] = locate(table, keys[i], hashes + i);
        __builtin_prefetch(buckets[i]);
    }
    for (Size i = ahead; i < count; i++) {
        buckets[i] = locate(table, keys[i], hashes + i);
        __builtin_prefetch(buckets[i]);
        numbers[i - ahead] = find_in(table, buckets[i - ahead], hashes[i - ahead]);
    }
    for (Size i = count - ahead; i < count; i++)
        numbers[i] = find_in(table, buckets[i], hashes[i]);
}

/* Return the slot that holds a hash, or the empty one where it belongs. Mark the full buckets on the way there. */
INLINE uint64_t *slot_for(Table table, uint64_t *bucket, uint64_t hash) {
    for (;; bucket = next_bucket(table, bucket)) {
        for (uint64_t *slot = bucket; slot < bucket + BUCKET; slot++)
            if (!*slot || (*slot ^ hash) >> HASH_SHIFT == 0)
                return slot;
        bucket[PASSED_SLOT(hash)] |= PASSED;
    }
}

/* Store the number of each of up to BATCH keys, and return how many of the keys were new. Where a key is already
   there, the bits `kept_bits[i]` of its old number are merged into the new one; NULL keeps none. */
static Size insert_all(Table table, const uint64_t *keys, const uint32_t *numbers, const uint32_t *kept_bits,
                       Size count) {
    uint64_t hashes[BATCH], *buckets[BATCH];
    Size added = 0;
    for (Size i = 0; i < count; i++) {
        buckets[i] = locate(table, keys[i], hashes + i);
        __builtin_prefetch(buckets[i], 1);
    }
    for (Size i = 0; i < count; i++) {
        uint64_t *slot = slot_for(table, buckets[i], hashes[i]);
        added += !*slot;
        const uint64_t kept = kept_bits ? *slot & kept_bits[i] : 0;
        *slot = hashes[i] | (*slot & PASSED) | ((numbers[i] | kept) & MAX_NUMBER);
    }
    return added;
}

/* Store keys and their numbers in an empty table. Of equal keys, the last wins. */
PyObject *fill_table(PyObject *module, PyObject *args) {
    OUTPUT(slots, uint64_t);
    INPUT(keys, uint64_t);
    INPUT(numbers, uint32_t);
    Table table;
    if (!PyArg_ParseTuple(args, "O&O&O&", ARRAY(slots), ARRAY(keys), ARRAY(numbers)) || !to_table(&slots, &table) ||
        !require(keys.size == numbers.size && keys.size < BUCKET * (Size)table.buckets, "the keys do not fit"))
        return NULL;
    for (Size at = 0; at < keys.size; at += BATCH) {
        const Size count = LESSER(BATCH, keys.size - at);
        insert_all(table, (uint64_t *)keys.data + at, (uint32_t *)numbers.data + at, NULL, count);
    }
    Py_RETURN_NONE;
}

/* Store words and their values in an empty table, as a trie. Of equal words, the last wins. Return False, and give up,
   as soon as the table is more than half full. */
PyObject *fill_trie(PyObject *module, PyObject *args) {
    OUTPUT(slots, uint64_t);
    INPUT(chars, uint32_t);
    INPUT(offsets, int64_t);
    INPUT(values, uint32_t);
    Table table;
    if (!PyArg_ParseTuple(args, "O&O&O&O&", ARRAY(slots), ARRAY(chars), ARRAY(offsets), ARRAY(values)) ||
        !to_table(&slots, &table) || !require_offsets(&offsets, chars.size) ||
        !require(values.size == offsets.size - 1 && table.buckets >= BATCH, "the words do not fit"))
        return NULL;
    const uint32_t *codes = chars.data;
    const uint32_t *value_of = values.data;
    const int64_t *ends = (int64_t *)offsets.data + 1;
    uint64_t keys[BATCH];
    uint32_t numbers[BATCH], kept_bits[BATCH];
    uint64_t prefix = 0;
    Size word = 0;
    Size used = 0;
    for (Size at = 0; at < chars.size;) {
        Size count = 0;
        for (; count < BATCH && at < chars.size; count++, at++) {
            while (ends[word] == at) {
                word++;
                prefix = 0;
            }
            prefix = extended(prefix, codes[at]);
            const int is_word = ends[word] == at + 1;
            keys[count] = prefix;
            numbers[count] = is_word ? value_of[word] << FLAG_BITS | IS_WORD : IS_PREFIX;
            kept_bits[count] = is_word ? IS_PREFIX : MAX_NUMBER; /* Only a word replaces an earlier word's value. */
        }
        used += insert_all(table, keys, numbers, kept_bits, count);
        if (used > BUCKET * (Size)table.buckets / 2)
            Py_RETURN_FALSE;
    }
    Py_RETURN_TRUE;
}

/* Write the number of each key, or 0 for a key that is absent. */
PyObject *find(PyObject *module, PyObject *args) {
    INPUT(slots, uint64_t);
    INPUT(keys, uint64_t);
    OUTPUT(numbers, uint32_t);
    Table table;
    if (!PyArg_ParseTuple(args, "O&O&O&", ARRAY(slots), ARRAY(keys), ARRAY(numbers)) || !to_table(&slots, &table) ||
        !require(keys.size == numbers.size, "the keys do not fit"))
        return NULL;
    for (Size at = 0; at < keys.size; at += BATCH)
        find_all(table, (uint64_t *)keys.data + at, LESSER(BATCH, keys.size - at), (uint32_t *)numbers.data + at);
    Py_RETURN_NONE;
}
