/* Fill and search the hash tables that native.h describes. */

#include "native.h"

int to_table(const Array *array, Table *table) {
    *table = (Table){array->data, array->size / 4};
    return require(table->buckets > 0 && table->buckets <= NUMBERS, "a table has no buckets, or too many");
}

/* A bucket is asked for well before it is read, so that the cache misses overlap. */
void find_all(Table table, const uint64_t *keys, Size count, uint32_t *numbers) {
    uint64_t hashes[BATCH], *buckets[BATCH];
    const Size ahead = LESSER(32, count);
    for (Size i = 0; i < ahead; i++)
        __builtin_prefetch(buckets[i] = locate(table, keys[i], hashes + i));
    for (Size i = ahead; i < count; i++) {
        __builtin_prefetch(buckets[i] = locate(table, keys[i], hashes + i));
        numbers[i - ahead] = find_in(table, buckets[i - ahead], hashes[i - ahead]);
    }
    for (Size i = count - ahead; i < count; i++)
        numbers[i] = find_in(table, buckets[i], hashes[i]);
}

/* Give each key its number, merged with the bits ``kept`` of any that it had. Returns how many keys were new. */
static Size enter_all(Table table, const uint64_t *keys, const uint32_t *numbers, const uint32_t *kept, Size count) {
    uint64_t hashes[BATCH], *buckets[BATCH], *end = table.slots + 4 * table.buckets;
    Size added = 0;
    for (Size i = 0; i < count; i++)
        __builtin_prefetch(buckets[i] = locate(table, keys[i], hashes + i), 1);
    for (Size i = 0; i < count; i++) {
        uint64_t *slot = buckets[i];
        while (*slot && (*slot ^ hashes[i]) > NUMBERS)
            slot = slot + 1 < end ? slot + 1 : table.slots;
        added += !*slot;
        *slot = hashes[i] | ((numbers[i] | (*slot & (kept ? kept[i] : 0))) & NUMBERS);
    }
    return added;
}

/* Into an empty table. Of equal keys the last wins. */
PyObject *fill_table(PyObject *module, PyObject *args) {
    OUTPUT(slots, uint64_t);
    INPUT(keys, uint64_t);
    INPUT(numbers, uint32_t);
    Table table;
    if (!PyArg_ParseTuple(args, "O&O&O&", ARRAY(slots), ARRAY(keys), ARRAY(numbers)) || !to_table(&slots, &table) ||
        !require(keys.size == numbers.size && keys.size < 4 * (Size)table.buckets, "the keys do not fit"))
        return NULL;
    for (Size at = 0; at < keys.size; at += BATCH)
        enter_all(table, (uint64_t *)keys.data + at, (uint32_t *)numbers.data + at, NULL, LESSER(BATCH, keys.size - at));
    Py_RETURN_NONE;
}

/* Into an empty table, which it gives up on when that is over half full. Of equal words the last wins. */
PyObject *fill_trie(PyObject *module, PyObject *args) {
    OUTPUT(slots, uint64_t);
    INPUT(chars, uint32_t);
    INPUT(offsets, int64_t);
    INPUT(values, uint32_t);
    Table table;
    if (!PyArg_ParseTuple(args, "O&O&O&O&", ARRAY(slots), ARRAY(chars), ARRAY(offsets), ARRAY(values)) ||
        !to_table(&slots, &table) || !covers(&offsets, chars.size) ||
        !require(values.size == offsets.size - 1 && table.buckets >= BATCH, "the words do not fit"))
        return NULL;
    const uint32_t *codes = chars.data, *value = values.data;
    const int64_t *ends = (int64_t *)offsets.data + 1;
    uint64_t keys[BATCH], key = 0;
    uint32_t numbers[BATCH], kept[BATCH];
    for (Size at = 0, word = 0, used = 0; at < chars.size;) {
        Size count = 0;
        for (; count < BATCH && at < chars.size; count++, at++) {
            while (ends[word] == at)
                word++, key = 0;
            int last = ends[word] == at + 1;
            keys[count] = key = extended(key, codes[at]);
            numbers[count] = last ? value[word] << FLAG_BITS | IS_WORD : GOES_ON;
            kept[count] = last ? GOES_ON : NUMBERS;
        }
        if ((used += enter_all(table, keys, numbers, kept, count)) > 2 * (Size)table.buckets)
            Py_RETURN_FALSE;
    }
    Py_RETURN_TRUE;
}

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
