/* Preloaded, it makes fopen find /proc/self/cgroup and /sys/fs/cgroup below $GS_CGROUP_ROOT. */
#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): libc's names are reserved */
FILE *fopen64(const char *path, const char *mode)
{
    char moved[PATH_MAX];
    if (strcmp(path, "/proc/self/cgroup") == 0 || strncmp(path, "/sys/fs/cgroup", 14) == 0) {
        snprintf(moved, sizeof moved, "%s%s", getenv("GS_CGROUP_ROOT"), path);
        path = moved;
    }
    return ((__typeof__(fopen64) *)dlsym(RTLD_NEXT, "fopen64"))(path, mode);
}
