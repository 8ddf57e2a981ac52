/* The options, progress and report of an import. Callers get these through import.h. */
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
    struct input_record *record; /* the import's own; callers leave it NULL */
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

/* What the user says of the input. Zero and NULL leave a matter to the content. */
struct import_hints {
    const char *format;
    enum import_direction direction;
    enum import_duplicates duplicates;
    /* A name or a number from 1; the weight's may be "none". */
    const char *source_column;
    const char *target_column;
    const char *weight_column;
    enum import_header header;
    const char *delimiter;
    const char *encoding;
    const char *member; /* of an archive */
    bool compact;       /* store each edge once */
};

struct import_options {
    const struct import_input *parts; /* the files that together are the graph */
    size_t part_count;                /* at least 1 */
    struct import_input vertices;     /* path NULL if there is none */
    struct import_hints hints;
    bool dry_run;       /* do it all and report, then remove the folder */
    const char *folder; /* made for the graph; it also holds the scratch files */
    uint64_t memory;    /* the most to hold at once; at least IMPORT_MIN_MEMORY */
    unsigned threads;
    /* A bit for each disk to deal partitions to, or 0. For all but the first, the caller has made
     * the folder and its disk-N (see page_disk_path), and removes what a link leads to. */
    uint32_t disks;
    unsigned ranks; /* that the caller will deal the partitions to; 0 for one */
    /* Optional. Says that the files can go: they have been read, and the memory will do. */
    void (*consumed)(void *context);
    void *context;

    /* Beyond each of these the import fails with ERROR_QUOTA; 0 lifts it. */
    uint64_t max_bytes;     /* of all inputs, once decompressed */
    unsigned max_expansion; /* times that the input may grow, once past IMPORT_FREE_EXPANSION */
    uint64_t max_stored;    /* the graph's files; scratch files do not count */
    struct scratch_quota *scratch; /* they count against this; it may be NULL */
};

#define IMPORT_MIN_MEMORY ((uint64_t)12 << 20)
#define IMPORT_VERTEX_MEMORY 8 /* and so many bytes a vertex: its degree and number */
#define IMPORT_FREE_EXPANSION ((uint64_t)64 << 20)

/* Shared with other threads while an import runs. Start from {0}. */
struct import_control {
    _Atomic bool cancel;         /* set by the caller; the import then fails with ERROR_CONFLICT */
    _Atomic(const char *) phase; /* a static word, such as "reading"; NULL at first */
    _Atomic unsigned permille;   /* of the whole import */
};

#define IMPORT_NOTES 16

/* What an import assumed or left out, in sentences for the user. */
struct import_notes {
    size_t count;
    char lines[IMPORT_NOTES][256];
    bool warns[IMPORT_NOTES]; /* it tells of something that its user will not have meant */
};

struct import_report {
    struct graph_facts facts;
    const char *format;   /* static */
    char compression[32]; /* "none", "gzip", "tar+xz" and so on */
    char encoding[48];
    uint64_t records;    /* edges read, before repeats were merged */
    uint64_t duplicates; /* of those, how many repeated an earlier one */
    struct import_notes notes;
};
