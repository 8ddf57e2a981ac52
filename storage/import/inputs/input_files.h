/* The files that an import reads: those that the user gave, with each archive replaced by the
 * members that are its graph. One thread at a time. */
#pragma once

#include "storage/import/bytes/unpack.h"
#include "storage/import/parse/import_reader.h"

struct roster_file {
    struct roster_file *next;
    struct import_input input;
    struct source_record record;
    struct import_layout layout;     /* left for the owner to fill */
    enum import_direction direction; /* by a Graphalytics .properties file */
    bool blank;                      /* it holds nothing but white space */
    char compression[32];            /* the innermost first: "tar+gzip" */
    char name[];
};

struct roster_list {
    struct roster_file *first;
    struct roster_file *last;
    uint64_t size; /* of all, as stored */
};

struct roster {
    struct roster_list edges;
    struct roster_list vertices;

    const struct import_options *options;
    struct claim claim;
    struct unpacker unpacker;
    uint64_t packed;
    bool has_archive;
};

/* Unpacks the archives. Follow with roster_close, also after a failure. */
bool roster_open(struct roster *roster, struct workspace *space,
                 const struct import_options *options, struct error *error);
void roster_close(struct roster *roster);
