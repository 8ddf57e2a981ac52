/* Scratch files are unlinked files that vanish when they are closed, and whose sizes count against
 * a quota. A scratch file is identified by its descriptor, and is read with file_read_at. Any
 * thread except an event loop's may use the files, and any thread may use the quotas. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

/* A quota is reference-counted. Each function accepts NULL, which means that usage is neither
 * limited nor counted. */
struct scratch_quota;

/* A new quota has no limit. Returns NULL if memory is short. */
struct scratch_quota *scratch_quota_create(void);
struct scratch_quota *scratch_quota_retain(struct scratch_quota *quota);
void scratch_quota_release(struct scratch_quota *quota);
/* A limit of 0 means none. Files that already exceed the limit are kept, but cannot grow. */
void scratch_quota_set(struct scratch_quota *quota, uint64_t limit);
bool scratch_quota_is_limited(const struct scratch_quota *quota);
uint64_t scratch_quota_used(const struct scratch_quota *quota);

/* Returns a descriptor to close with scratch_close, or -1. The file retains the quota. */
int scratch_open(const char *folder, struct scratch_quota *quota, struct error *error);
/* Accepts -1. */
void scratch_close(int fd);

/* scratch_write and scratch_extend fail with ERROR_QUOTA if they would exceed the quota, and as if
 * the disk were full at the floor of space.h. `what` names the file in messages. */

bool scratch_write(int fd, const char *what, const void *bytes, size_t size, uint64_t offset,
                   struct error *error);
/* Extends an empty file to `size` bytes. With `allocate`, its disk blocks are allocated now, if the
 * file system supports that. */
bool scratch_extend(int fd, const char *what, uint64_t size, bool allocate, struct error *error);
