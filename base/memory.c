#include "base/memory.h"

#include <malloc.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/util.h"

#define HUGE_PAGE (2 * MIB)

static _Atomic uint64_t in_use;

static void meter(uint64_t added, uint64_t removed)
{
    atomic_fetch_add_explicit(&in_use, added - removed, memory_order_relaxed);
}

void *memory_alloc(size_t size)
{
    return memory_resize(NULL, size);
}

void *memory_zeroed(size_t count, size_t size)
{
    void *block = calloc(MAX(count, 1), MAX(size, 1));
    meter(malloc_usable_size(block), 0);
    return block;
}

void *memory_resize(void *block, size_t size)
{
    size_t before = malloc_usable_size(block);
    void *moved = realloc(block, MAX(size, 1));
    if (moved) {
        meter(malloc_usable_size(moved), before);
    }
    return moved;
}

void *memory_copy(const void *source, size_t size)
{
    void *block = memory_alloc(size);
    return block && size ? memcpy(block, source, size) : block;
}

char *memory_copy_string(const char *string)
{
    return memory_copy(string, strlen(string) + 1);
}

void memory_free(void *block)
{
    meter(0, malloc_usable_size(block));
    free(block);
}

uint64_t memory_map_cost(uint64_t size)
{
    return util_round_up(MAX(size, 1), (uint64_t)sysconf(_SC_PAGESIZE));
}

void *memory_map(size_t size)
{
    size_t length = memory_map_cost(size);
    size_t slack = length >= HUGE_PAGE ? HUGE_PAGE : 0;
    char *block = mmap(NULL, length + slack, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (block == MAP_FAILED) {
        return NULL;
    }
    if (slack) {
        /* Only aligned ranges get huge pages, so trim the mapping to an aligned range. */
        size_t head = -(uintptr_t)block % HUGE_PAGE;
        if (head) {
            munmap(block, head);
        }
        block += head;
        munmap(block + length, slack - head);
        madvise(block, length, MADV_HUGEPAGE);
    }
    meter(length, 0);
    return block;
}

void memory_unmap(void *block, size_t size)
{
    if (block) {
        munmap(block, memory_map_cost(size));
        meter(0, memory_map_cost(size));
    }
}

uint64_t memory_in_use(void)
{
    return atomic_load_explicit(&in_use, memory_order_relaxed);
}
