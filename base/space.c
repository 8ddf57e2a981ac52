#include "base/space.h"

#include <errno.h>
#include <stdatomic.h>
#include <sys/statvfs.h>

#include "base/size.h"
#include "base/util.h"

#define MOST_AUTO_FLOOR GIB
#define MOST_RESERVE (4 * MIB)

static _Atomic bool enabled;
static _Atomic uint64_t setting;

void space_set_floor(uint64_t bytes)
{
    setting = bytes;
    enabled = true;
}

struct space space_measure(int fd)
{
    struct statvfs volume;
    if (!enabled || fstatvfs(fd, &volume) != 0 || volume.f_blocks == 0) {
        return (struct space){.free = UINT64_MAX};
    }
    uint64_t total = (uint64_t)volume.f_blocks * volume.f_frsize;
    uint64_t floor = setting;
    floor = floor == SPACE_AUTO ? MIN(total / 8, MOST_AUTO_FLOOR) : floor;
    struct space space = {.free = (uint64_t)volume.f_bavail * volume.f_frsize,
                          .reserve = MIN(total / 16, MOST_RESERVE)};
    space.least = MAX(floor / 4, space.reserve);
    space.floor = MAX(floor, space.least);
    return space;
}

bool space_check(int fd, const char *what, uint64_t size, uint64_t held, struct error *error)
{
    struct space space = space_measure(fd);
    uint64_t kept = space.least + MIN(held, space.floor - space.least);
    return (space.free >= kept && space.free - kept >= size) ||
           error_system(error, ENOSPC,
                        "cannot write %s, since the server keeps %s of the disk free (--min-free)",
                        what, size_format(kept).text);
}
