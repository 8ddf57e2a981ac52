/* The bytes of a file, or of a stretch of one, decompressed if their content says so. One thread at
 * a time; opening and closing map and unmap in the workspace. */
#pragma once

#include "storage/import/bytes/signature.h"
#include "storage/import/support/workspace.h"

#define INFLOW_HEAD (64 * KIB)
/* A server or a browser may compress what is compressed already. */
#define INFLOW_DEPTH 2

struct inflow_file {
    const char *name;
    const char *path; /* NULL for the stretch below */
    int fd;           /* borrowed */
    uint64_t offset;
    uint64_t size;
    uint64_t packed; /* the bytes that the user gave in all, against which growth is measured */
    uint64_t before; /* what the files before this one have grown to */
};

struct inflow;

/* The strings must outlive the inflow. */
struct inflow *inflow_open(struct workspace *space, const struct inflow_file *file,
                           struct error *error);
/* Accepts NULL. */
void inflow_close(struct inflow *inflow);

/* The first INFLOW_HEAD bytes, or all if there are fewer. Only before the first read. */
const char *inflow_head(const struct inflow *inflow, size_t *size);
/* The outermost compression at level 0; SIGNATURE_NONE past the innermost. */
enum signature inflow_compression(const struct inflow *inflow, unsigned level);

/* Sets `*count` to `size`, or to less at the end, by when every checksum has been verified. */
bool inflow_read(struct inflow *inflow, char *bytes, size_t size, size_t *count,
                 struct error *error);
/* Reads compressed data on to its end, or to `position`, for its checksums. No read may follow. */
bool inflow_verify(struct inflow *inflow, uint64_t position, struct error *error);
/* Only where there is no compression. `position` is at most the size. */
void inflow_seek(struct inflow *inflow, uint64_t position);

/* The bytes given so far. */
uint64_t inflow_position(const struct inflow *inflow);
/* The size as stored. */
uint64_t inflow_size(const struct inflow *inflow);
void inflow_report_progress(const struct inflow *inflow);
/* Fails with ERROR_QUOTA if an import may not have so many bytes, once they are unpacked. */
bool inflow_check_limits(const struct inflow *inflow, uint64_t total, struct error *error);
