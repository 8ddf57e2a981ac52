/* Metered allocation. Any thread may call, and each allocator returns NULL on failure. The meter
 * only counts bytes; to enforce a limit, callers reserve from a budget first. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* The malloc family. Give the results back with memory_free, which accepts NULL. */
void *memory_alloc(size_t size) __attribute__((malloc));
void *memory_zeroed(size_t count, size_t size) __attribute__((malloc));
void *memory_resize(void *block, size_t size);
void *memory_copy(const void *source, size_t size);
char *memory_copy_string(const char *string);
void memory_free(void *block);

/* For large arrays. The memory is zeroed, page-aligned and resident only once touched. It uses huge
 * pages if it is large enough, and unmapping returns it to the kernel at once. Unmap with the same
 * size; memory_unmap accepts NULL. */
void *memory_map(size_t size) __attribute__((malloc));
void memory_unmap(void *block, size_t size);
/* The most that a mapping of `size` bytes can add to the resident set. */
uint64_t memory_map_cost(uint64_t size);

/* Bytes allocated and not yet freed. */
uint64_t memory_in_use(void);
