/* The paths of a graph's files, and the checksum that ties each page to its file and position. Any
 * thread may call. */
#pragma once

#include <limits.h>

#include "base/error.h"
#include "storage/format/format.h"

/* Identifies one file. `folder` is borrowed; for a result or checkpoint it is the whole path. */
struct page_file {
    const char *folder;
    enum file_kind kind;
    enum side side;     /* for directories, lists and weights */
    uint64_t partition; /* for lists and weights */
    unsigned disk;      /* likewise; disk N > 0 is the subfolder disk-N, usually a link */
};

/* Returns the file of a partition's lists. Partitions are assigned round-robin to the disks in the
 * mask `disks`. */
struct page_file page_partition(const char *folder, enum side side, uint64_t partition,
                                uint32_t disks);
/* Returns the MPI rank that holds a partition's file, when there are `ranks` ranks. */
static inline unsigned page_rank(const struct page_file *file, uint64_t ranks)
{
    return (unsigned)((file->partition + file->side) % MAX(ranks, 1));
}

/* Finds the folder that holds a graph's partitions on one disk. */
bool page_disk_path(const char *folder, unsigned disk, char path[PATH_MAX], struct error *error);
bool page_file_path(const struct page_file *file, char path[PATH_MAX], struct error *error);
bool page_file_remove(const struct page_file *file, struct error *error);

void page_seal(const struct page_file *file, uint64_t number, void *page);
/* Fails with ERROR_CORRUPT, naming the file, unless `page` was sealed as page `number` of
 * `file`. */
bool page_verify(const struct page_file *file, uint64_t number, const void *page,
                 struct error *error);
