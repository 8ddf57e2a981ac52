/*
 * Works out which files make up a graph, given the paths that a user names. gsctl applies these
 * rules to what it uploads, and the server to its import folders. Any thread may call, and the call
 * blocks.
 *
 * A folder stands for its files, if their names show that they are parts of one graph. A
 * Graphalytics file x.e also brings in the x.v and x.properties beside it.
 */
#pragma once

#include <limits.h>

#include "base/error.h"
#include "base/text.h"

#define PARTS_NOTES 3

/* Returns an O_PATH descriptor, or -1. ERROR_NOT_FOUND and ERROR_DENIED both count as an absent
 * file. */
typedef int parts_find_fn(void *context, const char *path, struct error *error);

/* The assumptions that parts_gather made, as sentences for the user. */
struct parts_notes {
    size_t count;
    char lines[PARTS_NOTES][256];
};

/* Set the first group of fields and zero the rest. Free `paths` even after a failure. */
struct parts {
    parts_find_fn *find;
    void *context;
    size_t most; /* listing a folder fails beyond this many parts */
    bool wants_vertices;
    bool wants_direction;

    struct text paths; /* each ends with a NUL */
    size_t count;
    char vertices[PATH_MAX]; /* empty if none was found */
    bool has_direction;
    bool directed;
    struct parts_notes notes;
};

/* Takes `count` > 0 paths, each of which ends with a NUL. */
bool parts_gather(struct parts *parts, const char *paths, size_t count, struct error *error);
