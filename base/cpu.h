/* The CPU and memory resources of this machine, as limited by the process's cgroup. Any thread. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum simd_level {
    SIMD_BASELINE,
    SIMD_AVX2,
    SIMD_AVX512,
    SIMD_LEVELS,
};

/* The best level that both the CPU and this build have. Every lower one works too. */
enum simd_level cpu_simd_level(void);
/* "baseline", "avx2" or "avx512". */
const char *cpu_simd_name(enum simd_level level);

/* Usable cores: the affinity mask, lowered by the cgroup's quota. */
unsigned cpu_count(void);
/* Physical memory, lowered by the memory.max and memory.high of the cgroup and its ancestors. */
uint64_t cpu_memory_size(void);
/* The last-level cache's size. `*source` becomes "sysfs", "sysconf" or "default". */
uint64_t cpu_cache_size(const char **source);
