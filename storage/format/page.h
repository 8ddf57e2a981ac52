/* The files of a graph, and the checksum that ties each page to its place. Any thread. */
#pragma once

#include <limits.h>

#include "base/error.h"
#include "storage/format/format.h"

/* Names one file. `folder` is borrowed; for a result or checkpoint it is the whole path. */
struct page_file {
    const char *folder;
    enum file_kind kind;
    enum side side;     /* for directories, lists and weights */
    uint64_t partition; /* for lists and weights */
    unsigned disk;      /* likewise. Past the first, it is the subfolder disk-N, usually a link. */
};

/* The lists of a partition, where partitions are dealt to the disks of that mask in turn. */
struct page_file page_partition(const char *folder, enum side side, uint64_t partition,
                                uint32_t disks);
/* Which of so many ranks holds a partition's file. */
static inline unsigned page_rank(const struct page_file *file, uint64_t ranks)
{
    return (unsigned)((file->partition + file->side) % MAX(ranks, 1));
}

/* Where a graph's folder has the partitions that lie on one disk. */
bool page_disk_path(const char *folder, unsigned disk, char path[PATH_MAX], struct error *error);
bool page_file_path(const struct page_file *file, char path[PATH_MAX], struct error *error);
bool page_file_remove(const struct page_file *file, struct error *error);

void page_seal(const struct page_file *file, uint64_t number, void *page);
/* ERROR_CORRUPT, naming the file, unless `page` was sealed as that page of that file. */
bool page_verify(const struct page_file *file, uint64_t number, const void *page,
                 struct error *error);
