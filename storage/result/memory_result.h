/* A job's result in memory: a value for each vertex, by vertex number, and a summary. It is
 * immutable once the job is done, and reference-counted, so any thread may read it. */
#pragma once

#include <stdatomic.h>
#include <stddef.h>

#include "base/budget.h"
#include "storage/format/facts.h"

/* A vertex without a value holds all ones in the integer types and infinity in the real ones. */
enum value_type {
    VALUE_U8,
    VALUE_U16,
    VALUE_U32,
    VALUE_F32,
    VALUE_F64,
    VALUE_ID_INDEX, /* a vertex's id index, shown to users as its id */
};

enum memory_result_shape {
    RESULT_DENSE,  /* values[v] for every vertex */
    RESULT_SPARSE, /* values[i] belongs to vertices[i], in any order; others have no value */
    RESULT_LISTED, /* like RESULT_SPARSE, but the other vertices have no row at all */
};

enum summary_type {
    SUMMARY_NUMBER,   /* numbers[0]; infinity means that there is none */
    SUMMARY_FLAG,     /* numbers[0] is 0 or 1 */
    SUMMARY_NUMBERS,  /* numbers[count] */
    SUMMARY_VERTICES, /* id_indexes[count] */
    SUMMARY_PAIRS,    /* id_indexes[count] and numbers[count] */
};

struct summary_item {
    const char *name; /* static */
    enum summary_type type;
    size_t count;
    double *numbers;
    id_index_t *id_indexes;
};

#define SUMMARY_ITEMS 8
#define RESULT_SLICES 4U
#define RESULT_SLICED_NONE 15U

struct memory_result {
    enum value_type type;
    enum memory_result_shape shape;
    bool sliced;  /* see memory_result_create_sliced */
    bool in_file; /* see memory_result_take_file */
    int fd;
    uint64_t count;
    void *values;
    vertex_t *vertices;
    struct summary_item summary[SUMMARY_ITEMS];
    size_t summary_count;

    _Atomic unsigned references;
    uint64_t mapped;
    struct budget *budget; /* the last release returns `reserved` to it; may be NULL */
    uint64_t reserved;
};

/* Creates a result with `count` zeroed values. The caller gets a reference. Returns NULL if memory
 * is short. */
struct memory_result *memory_result_create(enum value_type type, enum memory_result_shape shape,
                                           uint64_t count);
/* Creates a dense VALUE_U8 result of four bits a vertex. Values must be below 15, which stands for
 * no value. The bits are sliced: each 64 vertices have RESULT_SLICES words, the first of which
 * holds the lowest bit of each value, and so on. */
struct memory_result *memory_result_create_sliced(uint64_t count);
/* Gives an empty dense result `count` values that lie in an open scratch file, ordered by id index.
 * The result takes over `fd` and closes it. */
void memory_result_take_file(struct memory_result *result, int fd, uint64_t count);
struct memory_result *memory_result_retain(struct memory_result *result);
/* Accepts NULL. */
void memory_result_release(struct memory_result *result);

/* Appends a summary item with `count` zeroed numbers and id indexes. Returns NULL if memory is
 * short or the summary is full. */
struct summary_item *memory_result_add_item(struct memory_result *result, const char *name,
                                            enum summary_type type, size_t count);
bool memory_result_add_number(struct memory_result *result, const char *name, double number);
bool memory_result_add_flag(struct memory_result *result, const char *name, bool flag);

static inline unsigned memory_result_value_size(enum value_type type)
{
    static const unsigned char sizes[] = {1, 2, 4, 4, 8, 4};
    return sizes[type];
}

static inline uint8_t memory_result_sliced_value(const uint64_t *words, uint64_t vertex)
{
    unsigned value = 0;
    for (unsigned slice = 0; slice < RESULT_SLICES; slice++) {
        value |= (words[vertex / 64 * RESULT_SLICES + slice] >> vertex % 64 & 1) << slice;
    }
    return value == RESULT_SLICED_NONE ? UINT8_MAX : (uint8_t)value;
}

/* Converts values[index], from an array of `type`, to a double exactly. Returns infinity if the
 * vertex has no value. */
static inline double memory_result_value(enum value_type type, const void *values, uint64_t index)
{
    switch (type) {
    case VALUE_U8: {
        uint8_t value = ((const uint8_t *)values)[index];
        return value == UINT8_MAX ? __builtin_inf() : value;
    }
    case VALUE_U16: {
        uint16_t value = ((const uint16_t *)values)[index];
        return value == UINT16_MAX ? __builtin_inf() : value;
    }
    case VALUE_F32:
        return ((const float *)values)[index];
    case VALUE_F64:
        return ((const double *)values)[index];
    default: {
        uint32_t value = ((const uint32_t *)values)[index];
        return value == UINT32_MAX ? __builtin_inf() : value;
    }
    }
}
