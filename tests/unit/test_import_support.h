/* Runs imports for the tests, and reads back what they stored. */
#pragma once

#include "base/text.h"
#include "storage/import/import.h"
#include "tests/unit/unit.h"

/* Fill in any of the options, then call trial_run. The rest get small defaults. */
struct trial {
    struct import_options options;
    struct import_input part;
    struct import_control control;
    struct import_report report;
    struct error error;
    char edges_path[512];
    char vertices_path[512];
    char folder[512];
};

/* An adjacency-list entry, whose ends are id indexes. */
struct arc {
    id_index_t owner;
    id_index_t neighbor;
    double weight;
};

/* Writes the inputs, named "edges" and "vertices". `vertices` may be NULL. */
void trial_prepare(struct trial *trial, const void *edges, size_t size, const char *vertices);
bool trial_run(struct trial *trial);
/* Calls trial_prepare and trial_run for text input. The import must succeed. */
void trial_import(struct trial *trial, const char *edges, const char *vertices);
/* Runs the import, which must fail with this error and leave no folder. */
void trial_expect_error(struct trial *trial, enum error_kind kind, const char *message_part);

/* The report's `entries` entries of one side, sorted. The caller frees them. */
struct arc *trial_arcs(const struct trial *trial, enum side side);
/* The vertex number of each id index. The caller frees the array. */
vertex_t *trial_numbers(const struct trial *trial);
/* Compares the stored graph with a text that has all ids in order and then the out-lists: "a b |
 * a>b:0.5". Weights of 1 are left out. */
void trial_expect_graph(const struct trial *trial, const char *expected);

int arc_compare(const void *left, const void *right);
