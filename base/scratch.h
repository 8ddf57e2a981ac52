/* Scratch files: nameless files that vanish when they are closed, and whose sizes count against a
 * quota. A scratch file is known by its descriptor, and is read with file_read_at. Any thread but
 * an event loop's may use the files, and any thread the quotas. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

/* Counted by reference. Each function accepts NULL, which stands for no quota and no count. */
struct scratch_quota;

/* It has no limit at first. NULL if memory is short. */
struct scratch_quota *scratch_quota_create(void);
struct scratch_quota *scratch_quota_retain(struct scratch_quota *quota);
void scratch_quota_release(struct scratch_quota *quota);
/* 0 for no limit. Files that are larger already stay, and cannot grow. */
void scratch_quota_set(struct scratch_quota *quota, uint64_t limit);
bool scratch_quota_is_limited(const struct scratch_quota *quota);
uint64_t scratch_quota_used(const struct scratch_quota *quota);

/* A descriptor for scratch_close, or -1. The file retains the quota. */
int scratch_open(const char *folder, struct scratch_quota *quota, struct error *error);
/* Accepts -1. */
void scratch_close(int fd);

/* These fail with ERROR_QUOTA beyond the quota, and as a full disk does at the floor of space.h.
 * `what` names the file in messages. */

bool scratch_write(int fd, const char *what, const void *bytes, size_t size, uint64_t offset,
                   struct error *error);
/* Makes an empty file so long. With `allocate` it takes its blocks now, if the file system can. */
bool scratch_extend(int fd, const char *what, uint64_t size, bool allocate, struct error *error);
