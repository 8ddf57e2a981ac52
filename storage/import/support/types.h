/* The options, progress and report of an import. Callers get these types through import.h. */
#pragma once

#include <stdatomic.h>
#include <stddef.h>

#include "base/scratch.h"
#include "storage/format/facts.h"

enum import_direction {
    IMPORT_DIRECTION_AUTO, /* directed, unless the format says otherwise */
    IMPORT_DIRECTED,
    IMPORT_UNDIRECTED,
};

struct import_input {
    const char *path;            /* a regular file, opened several times; /proc/self/fd/N will do */
    const char *name;            /* what the user calls it, for messages */
    struct input_record *record; /* used inside the import; callers leave it NULL */
};

/* What becomes of an edge that is given more than once. */
enum import_duplicates {
    IMPORT_KEEP_LEAST,
    IMPORT_KEEP_GREATEST,
    IMPORT_SUM,
    IMPORT_REFUSE,
};

enum import_header {
    IMPORT_HEADER_AUTO,
    IMPORT_HEADER_PRESENT,
    IMPORT_HEADER_ABSENT
};

/* The user's options on how to read the input. Where one is zero or NULL, the import works it out
 * from the content. */
struct import_hints {
    const char *format;
    enum import_direction direction;
    enum import_duplicates duplicates;
    /* Each column is a name, or a number from 1. The weight column may also be "none". */
    const char *source_column;
    const char *target_column;
    const char *weight_column;
    enum import_header header;
    const char *delimiter;
    const char *encoding;
    const char *member; /* which members of an archive to read */
    bool compact;       /* store each edge once */
};

struct import_options {
    const struct import_input *parts; /* the files that together are the graph */
    size_t part_count;                /* at least 1 */
    struct import_input vertices;     /* path NULL if there is none */
    struct import_hints hints;
    bool dry_run;       /* run every stage and report, then remove the folder */
    const char *folder; /* made for the graph; it also holds the scratch files */
    uint64_t memory;    /* the most to hold at once; at least IMPORT_MIN_MEMORY */
    unsigned threads;
    /* A bit for each disk that gets partitions, or 0. For every disk but the first, the caller has
     * made `folder` and the link disk-N in it (see page_disk_path), and the caller removes the
     * link's target. */
    uint32_t disks;
    unsigned ranks; /* MPI ranks that will share the partitions; 0 means one */
    /* Optional. Called when the input files may be deleted: they have been read, and the memory is
     * enough for the remaining stages. */
    void (*consumed)(void *context);
    void *context;

    /* The import fails with ERROR_QUOTA if it exceeds one of these limits. 0 means no limit. */
    uint64_t max_bytes;     /* of all inputs, once decompressed */
    unsigned max_expansion; /* the largest decompression ratio, once past IMPORT_FREE_EXPANSION */
    uint64_t max_stored;    /* the graph's files; scratch files do not count */
    struct scratch_quota *scratch; /* the quota for scratch files; may be NULL */
};

#define IMPORT_MIN_MEMORY ((uint64_t)12 << 20)
#define IMPORT_VERTEX_MEMORY 8 /* further bytes for each vertex: its degree and its number */
#define IMPORT_FREE_EXPANSION ((uint64_t)64 << 20)

/* Shared with other threads while an import runs. Start from {0}. */
struct import_control {
    _Atomic bool cancel;         /* set by the caller; the import then fails with ERROR_CONFLICT */
    _Atomic(const char *) phase; /* a static word, such as "reading"; NULL at first */
    _Atomic unsigned permille;   /* progress, in thousandths of the whole import */
};

#define IMPORT_NOTES 16

/* What an import assumed or left out, in sentences for the user. */
struct import_notes {
    size_t count;
    char lines[IMPORT_NOTES][256];
    bool warns[IMPORT_NOTES]; /* the line is a warning: the user probably did not mean this */
};

struct import_report {
    struct graph_facts facts;
    const char *format;   /* static */
    char compression[32]; /* "none", "gzip", "tar+xz" and so on */
    char encoding[48];
    uint64_t records;    /* edges read, before duplicates were merged */
    uint64_t duplicates; /* records that repeated an earlier edge */
    struct import_notes notes;
};
