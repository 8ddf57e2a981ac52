#include "storage/result/memory_result.h"

#include <unistd.h>

#include "base/memory.h"
#include "base/scratch.h"
#include "base/util.h"

struct memory_result *memory_result_create(enum value_type type, enum memory_result_shape shape,
                                           uint64_t count)
{
    struct memory_result *result = memory_zeroed(1, sizeof *result);
    if (!result) {
        return NULL;
    }
    uint64_t value_bytes = util_round_up(count * memory_result_value_size(type), CACHE_LINE);
    result->type = type;
    result->shape = shape;
    result->count = count;
    result->references = 1;
    result->mapped = value_bytes + (shape == RESULT_DENSE ? 0 : count * sizeof(vertex_t));
    result->values = memory_map(result->mapped);
    if (!result->values) {
        memory_free(result);
        return NULL;
    }
    if (shape != RESULT_DENSE) {
        result->vertices = (vertex_t *)((char *)result->values + value_bytes);
    }
    return result;
}

struct memory_result *memory_result_create_sliced(uint64_t count)
{
    struct memory_result *result = memory_result_create(
        VALUE_U8, RESULT_DENSE, util_divide_up(count, 64) * RESULT_SLICES * sizeof(uint64_t));
    if (result) {
        result->sliced = true;
        result->count = count;
    }
    return result;
}

void memory_result_take_file(struct memory_result *result, int fd, uint64_t count)
{
    result->in_file = true;
    result->fd = fd;
    result->count = count;
}

struct memory_result *memory_result_retain(struct memory_result *result)
{
    atomic_fetch_add(&result->references, 1);
    return result;
}

void memory_result_release(struct memory_result *result)
{
    if (!result || atomic_fetch_sub(&result->references, 1) != 1) {
        return;
    }
    if (result->in_file) {
        scratch_close(result->fd);
    }
    for (size_t i = 0; i < result->summary_count; i++) {
        memory_free(result->summary[i].numbers);
    }
    memory_unmap(result->values, result->mapped);
    if (result->budget) {
        budget_release(result->budget, result->reserved);
    }
    memory_free(result);
}

struct summary_item *memory_result_add_item(struct memory_result *result, const char *name,
                                            enum summary_type type, size_t count)
{
    double *numbers = result->summary_count < SUMMARY_ITEMS
                          ? memory_zeroed(count, sizeof(double) + sizeof(id_index_t))
                          : NULL;
    if (!numbers) {
        return NULL;
    }
    struct summary_item *item = &result->summary[result->summary_count++];
    *item = (struct summary_item){name, type, count, numbers, (id_index_t *)(numbers + count)};
    return item;
}

bool memory_result_add_number(struct memory_result *result, const char *name, double number)
{
    struct summary_item *item = memory_result_add_item(result, name, SUMMARY_NUMBER, 1);
    if (item) {
        item->numbers[0] = number;
    }
    return item;
}

bool memory_result_add_flag(struct memory_result *result, const char *name, bool flag)
{
    bool added = memory_result_add_number(result, name, flag);
    if (added) {
        result->summary[result->summary_count - 1].type = SUMMARY_FLAG;
    }
    return added;
}
