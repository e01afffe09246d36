/* Hull.prune in C, for large searches. It is optional: graphs/hedges.py gives the same answers without it. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdint.h>
#include <string.h>

typedef uint64_t word;

static int lowest_bit(word bits) {
#if defined(__GNUC__)
    return __builtin_ctzll(bits);
#else
    int at = 0;
    while (!(bits >> at & 1)) at++;
    return at;
#endif
}

static word word_at(const char *bytes, Py_ssize_t index) {
    word value;
    memcpy(&value, bytes + index * sizeof value, sizeof value);
    return value;
}

/* Keep the part of `kept` that `start` reaches, and say whether anything was lost. `scratch` has 66 words for each. */
static int flood(const char *rows, const char *start, word *kept, Py_ssize_t width, word *scratch) {
    word *rest = scratch, *live = scratch + width, *stack = scratch + 2 * width;
    Py_ssize_t lives = 0, top = 0;
    for (Py_ssize_t w = 0; w < width; w++)
        if ((rest[w] = kept[w])) live[lives++] = w;
    for (const char *row = start;; row = rows + stack[--top] * width * sizeof(word)) {
        for (Py_ssize_t i = 0; i < lives; i++) {
            word w = live[i], found = word_at(row, w) & rest[w];
            if (!found) continue;
            if (!(rest[w] ^= found)) live[i--] = live[--lives];
            for (; found; found &= found - 1) stack[top++] = 64 * w + lowest_bit(found);
        }
        if (!top || !lives) break;
    }
    for (Py_ssize_t i = 0; i < lives; i++) kept[live[i]] ^= rest[live[i]];
    return lives > 0;
}

static PyObject *prune(PyObject *module, PyObject *arguments) {
    const char *rows[2], *starts[2], *within;
    Py_ssize_t row_sizes[2], start_sizes[2], size;
    if (!PyArg_ParseTuple(arguments, "y#y#y#y#y#", rows, row_sizes, rows + 1, row_sizes + 1, starts, start_sizes,
                          starts + 1, start_sizes + 1, &within, &size))
        return NULL;
    for (int kind = 0; kind < 2; kind++)
        if (size % sizeof(word) || start_sizes[kind] != size || row_sizes[kind] != 8 * size * size) {
            PyErr_SetString(PyExc_ValueError, "the sets and the matrices differ in width");
            return NULL;
        }
    Py_ssize_t width = size / sizeof(word);
    word *kept = PyMem_Malloc(67 * size + 1);
    if (!kept) return PyErr_NoMemory();
    memcpy(kept, within, size);
    flood(rows[0], starts[0], kept, width, kept + width);
    for (int kind = 1; flood(rows[kind], starts[kind], kept, width, kept + width); kind ^= 1) continue;
    PyObject *result = PyBytes_FromStringAndSize((const char *)kept, size);
    PyMem_Free(kept);
    return result;
}

static PyMethodDef methods[] = {
    {"prune", prune, METH_VARARGS, "prune(parents, siblings, first_parents, first_siblings, within), all as bytes"},
    {NULL, NULL, 0, NULL},
};
static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_pruning", NULL, 0, methods};

PyMODINIT_FUNC PyInit__pruning(void) { return PyModule_Create(&definition); }
