/* Lists the files that an import reads: those that the user gave, with each archive replaced by the
 * members that hold its graph. One thread at a time. */
#pragma once

#include "storage/import/bytes/unpack.h"
#include "storage/import/parse/import_reader.h"

struct input_file {
    struct input_file *next;
    struct import_input input;
    struct input_record record;
    struct import_layout layout;     /* left for the owner to fill */
    enum import_direction direction; /* from a Graphalytics .properties file */
    bool blank;                      /* it holds nothing but white space */
    char compression[32];            /* the innermost first: "tar+gzip" */
    char name[];
};

struct input_file_list {
    struct input_file *first;
    struct input_file *last;
    uint64_t size; /* of all the files, as stored */
};

struct input_files {
    struct input_file_list edges;
    struct input_file_list vertices;

    const struct import_options *options;
    struct memory_charge charge;
    struct unpacker unpacker;
    uint64_t packed;
    bool has_archive;
};

/* Fills in the lists, and unpacks the archives. Follow with input_files_close, also after a
 * failure. */
bool input_files_open(struct input_files *files, struct workspace *space,
                      const struct import_options *options, struct error *error);
void input_files_close(struct input_files *files);
