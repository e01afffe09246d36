/* Hull.prune, and SplitHull.prune and shrink, for long searches. It is optional: the Python gives the same answers. */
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

static void keep_hedges(const char *rows[2], const char *starts[2], word *kept, Py_ssize_t width, word *scratch) {
    flood(rows[0], starts[0], kept, width, scratch);
    for (int kind = 1; flood(rows[kind], starts[kind], kept, width, scratch); kind ^= 1) continue;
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
    keep_hedges(rows, starts, kept, width, kept + width);
    PyObject *result = PyBytes_FromStringAndSize((const char *)kept, size);
    PyMem_Free(kept);
    return result;
}

/* A SplitHull's sets, as it hands them over; and after them the ones that are worked with. */
enum { REAL, LINKS, REGION, OWN, TREATMENTS, MEMBERS, GIVEN_SETS, WITHIN = GIVEN_SETS, INSIDE, SEEDS, START, DISTRICT,
       KEPT, ABOVE, BESIDE, HEDGE, TRIAL, FOUND, SCRATCH };

typedef struct {
    const char *parents, *siblings, *children;
    Py_ssize_t width;
    word *sets;
} Region;

#define SET(name) (region->sets + (name) * region->width)
#define EACH_WORD for (Py_ssize_t w = 0; w < region->width; w++)

static int has_any(const Region *region, const word *set) {
    EACH_WORD if (set[w]) return 1;
    return 0;
}

static void reach(const Region *region, const char *rows, const word *start, word *kept) {
    flood(rows, (const char *)start, kept, region->width, SET(SCRATCH));
}

static void adjacent(const Region *region, const char *rows, const word *set, word *found) {
    EACH_WORD found[w] = 0;
    for (Py_ssize_t at = 0; at < region->width; at++)
        for (word rest = set[at]; rest; rest &= rest - 1) {
            const char *row = rows + (64 * at + lowest_bit(rest)) * region->width * sizeof(word);
            EACH_WORD found[w] |= word_at(row, w);
        }
}

/* From TRIAL into FOUND. */
static void prune_region(const Region *region) {
    word *within = SET(WITHIN), *inside = SET(INSIDE), *seeds = SET(SEEDS), *start = SET(START), *kept = SET(KEPT);
    word *district = SET(DISTRICT), *found = SET(FOUND);
    EACH_WORD {
        within[w] = SET(TRIAL)[w] & SET(MEMBERS)[w];
        inside[w] = SET(REAL)[w] | (within[w] & SET(LINKS)[w] & SET(REGION)[w]);
        start[w] = within[w] & SET(TREATMENTS)[w];
        seeds[w] = SET(OWN)[w];
        found[w] = 0;
    }
    if (!has_any(region, start)) return;
    if (!has_any(region, seeds)) {
        EACH_WORD seeds[w] = within[w] | inside[w];
        reach(region, region->siblings, start, seeds);
        reach(region, region->children, start, seeds);
        EACH_WORD seeds[w] &= SET(REAL)[w];
    }
    const char *rows[2] = {region->parents, region->siblings};
    const char *starts[2] = {(const char *)SET(ABOVE), (const char *)SET(BESIDE)};
    for (Py_ssize_t at = 0; at < region->width; at++)
        while (seeds[at]) {
            word seed = seeds[at] & -seeds[at];
            seeds[at] ^= seed;
            EACH_WORD start[w] = w == at ? seed : 0, district[w] = inside[w];
            reach(region, region->siblings, start, district);
            EACH_WORD seeds[w] &= ~district[w], kept[w] = within[w] & ~district[w];
            adjacent(region, region->parents, district, SET(ABOVE));
            adjacent(region, region->siblings, district, SET(BESIDE));
            keep_hedges(rows, starts, kept, region->width, SET(SCRATCH));
            if (has_any(region, kept)) EACH_WORD found[w] |= kept[w] | (district[w] & SET(LINKS)[w]);
        }
}

/* HEDGE, less whole stretches of the candidates at a time. */
static void shrink_region(const Region *region, int *candidates, Py_ssize_t count, Py_ssize_t tries) {
    word *hedge = SET(HEDGE);
    for (Py_ssize_t stretch = count > 1 ? count / 2 : 1; count && tries; tries--) {
        EACH_WORD SET(TRIAL)[w] = hedge[w];
        for (Py_ssize_t i = 0; i < stretch; i++) SET(TRIAL)[candidates[i] / 64] &= ~((word)1 << candidates[i] % 64);
        prune_region(region);
        if (has_any(region, SET(FOUND))) {
            EACH_WORD hedge[w] = SET(FOUND)[w];
            Py_ssize_t left = 0;
            for (Py_ssize_t i = 0; i < count; i++)
                if (hedge[candidates[i] / 64] >> candidates[i] % 64 & 1) candidates[left++] = candidates[i];
            count = left;
            stretch = count < 2 ? 1 : 2 * stretch < count / 2 ? 2 * stretch : count / 2;
        } else if (stretch > 1)
            stretch /= 2;
        else
            candidates++, count--;
    }
}

static PyObject *split(PyObject *module, PyObject *arguments) {
    Region whole, *region = &whole;
    const char *given, *within, *order = NULL;
    Py_ssize_t row_sizes[3], given_size, size, order_size = 0, tries = 0;
    if (!PyArg_ParseTuple(arguments, "y#y#y#y#y#|y#n", &whole.parents, row_sizes, &whole.siblings, row_sizes + 1,
                          &whole.children, row_sizes + 2, &given, &given_size, &within, &size, &order, &order_size,
                          &tries))
        return NULL;
    for (int kind = 0; kind < 3; kind++)
        if (size % sizeof(word) || given_size != GIVEN_SETS * size || row_sizes[kind] != 8 * size * size) {
            PyErr_SetString(PyExc_ValueError, "the sets and the matrices differ in width");
            return NULL;
        }
    whole.width = size / sizeof(word);
    if (!(whole.sets = PyMem_Malloc((SCRATCH + 66) * size + order_size + 1))) return PyErr_NoMemory();
    memcpy(whole.sets, given, given_size);
    memcpy(SET(order ? HEDGE : TRIAL), within, size);
    int *candidates = (int *)SET(SCRATCH + 66);
    Py_ssize_t count = order_size / sizeof(int), valid = 0;
    if (order) memcpy(candidates, order, order_size);
    while (valid < count && candidates[valid] >= 0 && candidates[valid] < 8 * size) valid++;
    if (order) shrink_region(region, candidates, valid, tries);
    else prune_region(region);
    PyObject *result = PyBytes_FromStringAndSize((const char *)SET(order ? HEDGE : FOUND), size);
    PyMem_Free(whole.sets);
    return result;
}

static PyMethodDef methods[] = {
    {"split", split, METH_VARARGS, "split(parents, siblings, children, sets, within[, candidates, tries]), as bytes"},
    {"prune", prune, METH_VARARGS, "prune(parents, siblings, first_parents, first_siblings, within), all as bytes"},
    {NULL, NULL, 0, NULL},
};
static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_pruning", NULL, 0, methods};

PyMODINIT_FUNC PyInit__pruning(void) { return PyModule_Create(&definition); }
