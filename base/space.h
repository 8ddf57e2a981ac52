/*
 * Keeps a floor of free space on every volume that the process writes to, so that one writer cannot
 * take what the others need. Any thread may call. The calls query the file system, so they may
 * block.
 *
 * A writer that holds little data may use the space down to a quarter of the floor. For each byte
 * that a writer holds, it must leave one more byte free, up to the whole floor. So when a large
 * import reaches the floor, small updates still have room.
 */
#pragma once

#include <stdint.h>

#include "base/error.h"

#define SPACE_AUTO UINT64_MAX /* an eighth of each volume, and at most 1 GiB */

/* Until this is called, nothing is refused. */
void space_set_floor(uint64_t bytes);

struct space {
    uint64_t free;    /* UINT64_MAX if the volume does not say */
    uint64_t floor;   /* what a large writer must leave */
    uint64_t least;   /* what every writer must leave; never less than `reserve` */
    uint64_t reserve; /* a suitable size for a file that is kept to be deleted in an emergency */
};

/* Measures the volume that holds the open file. */
struct space space_measure(int fd);
/* Whether the file may grow by `size`, for a writer who then holds `held` bytes. `what` names the
 * file in the message. */
bool space_check(int fd, const char *what, uint64_t size, uint64_t held, struct error *error);
