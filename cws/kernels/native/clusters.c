/* cws.text.squeeze: drop whitespace, and mark the gaps that no model may cut. */

#include "native.h"

/* As in cws.text.clusters. */
enum { OTHER, LATIN, DIGIT, ADDRESS, PICTOGRAPH, CONSONANT, CONTROL, EXTEND, CONJUNCT_EXTEND, LINKER };
enum { JOINER = 10, SPACING_MARK, PREPEND, FLAG, L, V, T, LV, LVT, SPACE };

#define CLASS(at) ((int)classes[LESSER(codes[at], CODE_POINTS - 1)])

/* Rules GB4 to GB13 for the gap before ``codes[at]``; ``flags`` regional indicators stand right before it. */
static int continues_cluster(const uint32_t *codes, Size first, Size at, const uint8_t *classes, Size flags) {
    const int left = CLASS(at - 1), right = CLASS(at);
    if (left == CONTROL || right == CONTROL)
        return 0;
    if ((EXTEND <= right && right <= SPACING_MARK) || left == PREPEND)
        return 1;
    if (right == FLAG)
        return flags % 2;
    if (right >= L)
        return right == V ? left == L || left == V || left == LV : right == T ? V <= left && left <= LVT : left == L;
    Size back = at - 1;
    if (right == PICTOGRAPH && left == JOINER) {
        do
            back--;
        while (back >= first && EXTEND <= CLASS(back) && CLASS(back) <= LINKER);
        return back >= first && CLASS(back) == PICTOGRAPH;
    }
    for (; right == CONSONANT && back >= first && CONJUNCT_EXTEND <= CLASS(back) && CLASS(back) <= JOINER; back--)
        if (CLASS(back) == LINKER)
            return 1;
    return 0;
}

/* Whether ``codes[at]``, which follows a digit, is a decimal point or a thousands comma. */
static int inside_number(const uint32_t *codes, Size at, Size end, const uint8_t *classes) {
    int digits = 0;
    while (digits < 4 && at + digits + 1 < end && CLASS(at + digits + 1) == DIGIT)
        digits++;
    if (codes[at] == '.' || codes[at] == 0xFF0E)
        return digits > 0;
    return digits == 3 && (codes[at] == ',' || (codes[at] == 0xFF0C && codes[at - 1] > 0xFF00));
}

/* Whether a character is printable ASCII, or its wide form. */
INLINE int in_address(uint32_t code) { return code - 0x21 < 94 || code - 0xFF01 < 94; }

/* One text, from ``first`` to before ``end``. Returns how many characters it keeps. */
static Size squeeze_text(const uint32_t *codes, Size first, Size end, const uint8_t *classes, int numbers, int latin,
                         uint32_t *restrict chars, uint8_t *restrict cuts, int *address) {
    Size kept = 0, flags = 0;
    int left = SPACE, in_number = 0;
    for (Size at = first; at < end; at++) {
        const int right = CLASS(at);
        if (RARELY(left | right)) {
            if (right == SPACE) {
                if (left != SPACE)
                    cuts[kept - 1] = CUT;
                left = right, flags = 0;
                continue;
            }
            if (left != SPACE) {
                int joined = in_number || (latin && left == LATIN && right == LATIN);
                in_number = 0;
                if (numbers && left == DIGIT) {
                    in_number = right != DIGIT && inside_number(codes, at, end, classes);
                    joined |= in_number || right == DIGIT;
                }
                if (joined || (GREATER(left, right) > CONTROL && continues_cluster(codes, first, at, classes, flags)))
                    cuts[kept - 1] = JOIN;
                if (right == ADDRESS && at + 1 < end && in_address(codes[at - 1]) && in_address(codes[at + 1]))
                    *address |= left == LATIN || (codes[at] & 0x1F) == 0; /* either width of @ */
            }
            flags = right == FLAG ? flags + 1 : 0;
        }
        chars[kept] = codes[at], cuts[kept++] = OPEN;
        left = right;
    }
    if (left != SPACE)
        cuts[kept - 1] = CUT;
    return kept;
}

/* ``offsets`` is rewritten to fit what is kept. */
PyObject *squeeze(PyObject *module, PyObject *args) {
    INPUT(codes, uint32_t);
    OUTPUT(offsets, int64_t);
    INPUT(classes, uint8_t);
    OUTPUT(chars, uint32_t);
    OUTPUT(cuts, uint8_t);
    int numbers, latin;
    if (!PyArg_ParseTuple(args, "O&O&O&ppO&O&", ARRAY(codes), ARRAY(offsets), ARRAY(classes), &numbers, &latin,
                          ARRAY(chars), ARRAY(cuts)) ||
        !covers(&offsets, codes.size) ||
        !require(classes.size == CODE_POINTS && chars.size == codes.size && cuts.size == codes.size, "no room"))
        return NULL;
    PyObject *suspects = PyList_New(0);
    int64_t *ends = offsets.data;
    for (Size text = 1, first = 0, kept = 0; suspects && text < offsets.size; text++) {
        int address = 0;
        kept += squeeze_text(codes.data, first, ends[text], classes.data, numbers, latin, (uint32_t *)chars.data + kept,
                             (uint8_t *)cuts.data + kept, &address);
        first = ends[text], ends[text] = kept;
        if (address) {
            PyObject *number = PyLong_FromSsize_t(text - 1);
            if (!number || PyList_Append(suspects, number))
                Py_CLEAR(suspects);
            Py_XDECREF(number);
        }
    }
    return suspects;
}
