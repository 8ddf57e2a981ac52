/* Metered allocation. Every function may be called from any thread, and each allocator returns NULL
 * on failure. The meter only counts; limits are kept by reserving from a budget first. */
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

/* Large arrays: zeroed, page-aligned, resident only once touched, on huge pages where they are big
 * enough, and returned to the kernel at once. Unmap with the same size; NULL is accepted. */
void *memory_map(size_t size) __attribute__((malloc));
void memory_unmap(void *block, size_t size);
/* The most that a mapping of `size` bytes can add to the resident set. */
uint64_t memory_map_cost(uint64_t size);

/* Bytes allocated and not yet freed. */
uint64_t memory_in_use(void);
