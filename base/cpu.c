#include "base/cpu.h"

#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/size.h"
#include "base/util.h"

#define LINE_SIZE 128

static const char *const simd_names[SIMD_LEVELS] = {"baseline", "avx2", "avx512"};

enum simd_level cpu_simd_level(void)
{
#ifdef SIMD_X86
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2")) {
        bool wide = __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
                    __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512vbmi");
        return wide ? SIMD_AVX512 : SIMD_AVX2;
    }
#endif
    return SIMD_BASELINE;
}

const char *cpu_simd_name(enum simd_level level)
{
    return simd_names[level];
}

static bool read_line(const char *folder, const char *name, char line[LINE_SIZE])
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "re");
    if (!file) {
        return false;
    }
    bool ok = fgets(line, LINE_SIZE, file) != NULL;
    fclose(file);
    if (ok) {
        line[strcspn(line, "\n")] = '\0';
    }
    return ok;
}

/* read_cores and read_memory return 0 or less if the cgroup in `folder` sets no limit. */
static double read_cores(const char *folder)
{
    char quota[LINE_SIZE];
    char period[LINE_SIZE];
    if (read_line(folder, "cpu.max", quota)) {
        char *rest;
        double time = strtod(quota, &rest);
        return time > 0 ? time / strtod(rest, NULL) : 0;
    }
    if (read_line(folder, "cpu.cfs_quota_us", quota) &&
        read_line(folder, "cpu.cfs_period_us", period)) {
        return strtod(quota, NULL) / strtod(period, NULL);
    }
    return 0;
}

/* Above memory.high the kernel does not kill a process, but throttles it almost to a halt. */
static double read_memory(const char *folder)
{
    static const char *const names[] = {"memory.max", "memory.high", "memory.limit_in_bytes"};
    double least = 0;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        char line[LINE_SIZE];
        double limit = read_line(folder, names[i], line) ? strtod(line, NULL) : 0;
        least = limit > 0 && (least == 0 || limit < least) ? limit : least;
    }
    return least;
}

/* Lowers `limit` to the least limit of this process's cgroups, v1 or v2, and their ancestors. */
static double lower_by_cgroups(double limit, double (*read_limit)(const char *))
{
    static const char root[] = "/sys/fs/cgroup";
    FILE *file = fopen("/proc/self/cgroup", "re");
    if (!file) {
        return limit;
    }
    char line[1024];
    while (fgets(line, sizeof line, file)) {
        char *rest = line;
        strsep(&rest, ":");
        const char *controllers = strsep(&rest, ":");
        const char *group = strsep(&rest, "\n");
        if (!group) {
            continue;
        }
        char folder[PATH_MAX];
        snprintf(folder, sizeof folder, "%s/%s%s", root, controllers, group);
        for (; strlen(folder) >= strlen(root); *strrchr(folder, '/') = '\0') {
            double found = read_limit(folder);
            limit = found > 0 && found < limit ? found : limit;
        }
    }
    fclose(file);
    return limit;
}

unsigned cpu_count(void)
{
    cpu_set_t set;
    long cores = sched_getaffinity(0, sizeof set, &set) == 0 ? CPU_COUNT(&set)
                                                             : sysconf(_SC_NPROCESSORS_ONLN);
    unsigned allowed = (unsigned)(lower_by_cgroups((double)cores, read_cores) + 0.5);
    return MAX(allowed, 1);
}

uint64_t cpu_memory_size(void)
{
    double physical = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    return (uint64_t)lower_by_cgroups(physical, read_memory);
}

uint64_t cpu_cache_size(const char **source)
{
    uint64_t largest = 0;
    for (int index = 0; index < 8; index++) {
        char name[32];
        char line[LINE_SIZE];
        uint64_t size;
        snprintf(name, sizeof name, "index%d/size", index);
        if (read_line("/sys/devices/system/cpu/cpu0/cache", name, line) &&
            size_parse(line, &size)) {
            largest = MAX(largest, size);
        }
    }
    if (largest) {
        *source = "sysfs";
        return largest;
    }
#ifdef _SC_LEVEL3_CACHE_SIZE
    /* A virtual machine reports its host's whole cache, but gets only a small part of it. */
    long reported = sysconf(_SC_LEVEL3_CACHE_SIZE);
    if (reported > 0) {
        uint64_t share = 4 * MIB * cpu_count();
        *source = "sysconf";
        return CLAMP((uint64_t)reported, MIB, share);
    }
#endif
    *source = "default";
    return 8 * MIB;
}
