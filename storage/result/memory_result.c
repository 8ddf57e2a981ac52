#include "storage/result/memory_result.h"

#include <unistd.h>

#include "base/memory.h"
#include "base/scratch.h"
#include "base/util.h"

struct memory_result *memory_result_create(enum value_type type, enum memory_result_shape shape,
                                           uint64_t count)
{
    struct memory_result *answer = memory_zeroed(1, sizeof *answer);
    if (!answer) {
        return NULL;
    }
    uint64_t value_bytes = util_round_up(count * memory_result_value_size(type), CACHE_LINE);
    answer->type = type;
    answer->shape = shape;
    answer->count = count;
    answer->references = 1;
    answer->mapped = value_bytes + (shape == RESULT_DENSE ? 0 : count * sizeof(vertex_t));
    answer->values = memory_map(answer->mapped);
    if (!answer->values) {
        memory_free(answer);
        return NULL;
    }
    if (shape != RESULT_DENSE) {
        answer->vertices = (vertex_t *)((char *)answer->values + value_bytes);
    }
    return answer;
}

struct memory_result *memory_result_create_sliced(uint64_t count)
{
    struct memory_result *answer = memory_result_create(
        VALUE_U8, RESULT_DENSE, util_divide_up(count, 64) * RESULT_SLICES * sizeof(uint64_t));
    if (answer) {
        answer->sliced = true;
        answer->count = count;
    }
    return answer;
}

void memory_result_take_file(struct memory_result *answer, int fd, uint64_t count)
{
    answer->in_file = true;
    answer->fd = fd;
    answer->count = count;
}

struct memory_result *memory_result_retain(struct memory_result *answer)
{
    atomic_fetch_add(&answer->references, 1);
    return answer;
}

void memory_result_release(struct memory_result *answer)
{
    if (!answer || atomic_fetch_sub(&answer->references, 1) != 1) {
        return;
    }
    if (answer->in_file) {
        scratch_close(answer->fd);
    }
    for (size_t i = 0; i < answer->summary_count; i++) {
        memory_free(answer->summary[i].numbers);
    }
    memory_unmap(answer->values, answer->mapped);
    if (answer->budget) {
        budget_release(answer->budget, answer->reserved);
    }
    memory_free(answer);
}

struct summary_item *memory_result_add_item(struct memory_result *answer, const char *name,
                                            enum summary_type type, size_t count)
{
    double *numbers = answer->summary_count < SUMMARY_ITEMS
                          ? memory_zeroed(count, sizeof(double) + sizeof(id_index_t))
                          : NULL;
    if (!numbers) {
        return NULL;
    }
    struct summary_item *item = &answer->summary[answer->summary_count++];
    *item = (struct summary_item){name, type, count, numbers, (id_index_t *)(numbers + count)};
    return item;
}

bool memory_result_add_number(struct memory_result *answer, const char *name, double number)
{
    struct summary_item *item = memory_result_add_item(answer, name, SUMMARY_NUMBER, 1);
    if (item) {
        item->numbers[0] = number;
    }
    return item;
}

bool memory_result_add_flag(struct memory_result *answer, const char *name, bool flag)
{
    bool added = memory_result_add_number(answer, name, flag);
    if (added) {
        answer->summary[answer->summary_count - 1].type = SUMMARY_FLAG;
    }
    return added;
}
