#include "tests/unit/test_import_support.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "storage/graph/lists.h"

static void write_input(const char *path, const void *bytes, size_t size)
{
    FILE *file = fopen(path, "wb");
    ck_assert_ptr_nonnull(file);
    ck_assert_uint_eq(fwrite(bytes, 1, size, file), size);
    ck_assert_int_eq(fclose(file), 0);
}

void trial_prepare(struct trial *trial, const void *edges, size_t size, const char *vertices)
{
    const char *home = unit_folder();
    snprintf(trial->edges_path, sizeof trial->edges_path, "%s/e", home);
    snprintf(trial->vertices_path, sizeof trial->vertices_path, "%s/v", home);
    write_input(trial->edges_path, edges, size);
    trial->part = (struct import_input){.path = trial->edges_path, .name = "edges"};
    trial->options.parts = &trial->part;
    trial->options.part_count = 1;
    if (vertices) {
        write_input(trial->vertices_path, vertices, strlen(vertices));
        trial->options.vertices =
            (struct import_input){.path = trial->vertices_path, .name = "vertices"};
    }
}

bool trial_run(struct trial *trial)
{
    struct import_options *options = &trial->options;
    snprintf(trial->folder, sizeof trial->folder, "%s/graph", unit_folder());
    options->folder = trial->folder;
    options->memory = options->memory ? options->memory : IMPORT_MIN_MEMORY;
    options->threads = options->threads ? options->threads : 3;
    return import_run(options, &trial->control, &trial->report, &trial->error);
}

void trial_import(struct trial *trial, const char *edges, const char *vertices)
{
    trial_prepare(trial, edges, strlen(edges), vertices);
    ck_assert_msg(trial_run(trial), "%s", trial->error.message);
}

void trial_expect_error(struct trial *trial, enum error_kind kind, const char *message_part)
{
    ck_assert_msg(!trial_run(trial), "imported, instead of: %s", message_part);
    ck_assert_msg(trial->error.kind == kind && strstr(trial->error.message, message_part),
                  "expected '%s' but got: %s", message_part, trial->error.message);
    ck_assert_int_ne(access(trial->folder, F_OK), 0);
}

int arc_compare(const void *left, const void *right)
{
    const struct arc *a = left;
    const struct arc *b = right;
    if (a->owner != b->owner) {
        return a->owner < b->owner ? -1 : 1;
    }
    if (a->neighbor != b->neighbor) {
        return a->neighbor < b->neighbor ? -1 : 1;
    }
    return (a->weight > b->weight) - (a->weight < b->weight);
}

struct collection {
    const struct graph_facts *facts;
    const id_index_t *id_indexes;
    struct arc *arcs;
    size_t count;
};

static bool collect(void *context, const struct edges *edges, struct error *error)
{
    struct collection *into = context;
    bool weighted = into->facts->weight_type != WEIGHT_NONE;
    for (uint32_t list = 0; list < edges->lists; list++) {
        for (uint32_t i = edges->start[list]; i < edges->start[list + 1]; i++) {
            if (into->count == into->facts->entries) {
                return error_set(error, ERROR_INTERNAL, "more entries than the facts say");
            }
            into->arcs[into->count++] = (struct arc){into->id_indexes[edges->owner[list]],
                                                     into->id_indexes[edges->neighbor[i]],
                                                     weighted ? edges->weight.real[i] : 1};
        }
    }
    return true;
}

struct arc *trial_arcs(const struct trial *trial, enum side side)
{
    const struct graph_facts *facts = &trial->report.facts;
    struct budget budget = {.limit = GIB};
    struct error error;
    struct graph *graph = graph_open(trial->folder, &budget, &error);
    ck_assert_msg(graph, "%s", error.message);
    id_index_t *id_indexes = calloc(facts->vertices, sizeof *id_indexes);
    struct collection into = {facts, id_indexes, calloc(facts->entries + 1, sizeof(struct arc)), 0};
    ck_assert_msg(ids_read_id_indexes(graph_ids(graph), 0, facts->vertices, id_indexes, &error) &&
                      lists_scan(graph, side, SIMD_BASELINE, collect, &into, &error),
                  "%s", error.message);
    ck_assert_uint_eq(into.count, facts->entries);
    qsort(into.arcs, into.count, sizeof *into.arcs, arc_compare);
    free(id_indexes);
    graph_release(graph);
    return into.arcs;
}

vertex_t *trial_numbers(const struct trial *trial)
{
    struct error error;
    struct ids *ids = ids_open(trial->folder, &error);
    vertex_t *numbers = calloc(trial->report.facts.vertices, sizeof *numbers);
    ck_assert(ids && ids_read_vertices(ids, 0, trial->report.facts.vertices, numbers, &error));
    ids_release(ids);
    return numbers;
}

static void print_name(struct text *text, const struct ids *ids, const char *before,
                       id_index_t id_index)
{
    struct error error;
    text_append_string(text, before);
    ck_assert_msg(ids_read_name(ids, id_index, text, &error), "%s", error.message);
}

void trial_expect_graph(const struct trial *trial, const char *expected)
{
    struct error error;
    struct ids *ids = ids_open(trial->folder, &error);
    ck_assert_msg(ids, "%s", error.message);
    struct text text = {0};
    for (id_index_t id_index = 0; id_index < ids_count(ids); id_index++) {
        print_name(&text, ids, id_index ? " " : "", id_index);
    }
    text_append_string(&text, " |");
    struct arc *arcs = trial_arcs(trial, SIDE_OUT);
    for (uint64_t i = 0; i < trial->report.facts.entries; i++) {
        print_name(&text, ids, " ", arcs[i].owner);
        print_name(&text, ids, ">", arcs[i].neighbor);
        if (arcs[i].weight != 1) {
            text_printf(&text, ":%g", arcs[i].weight);
        }
    }
    ck_assert_msg(text.data && strcmp(text.data, expected) == 0, "expected %.200s but got %.200s",
                  expected, text.data);
    free(arcs);
    text_free(&text);
    ids_release(ids);
}
