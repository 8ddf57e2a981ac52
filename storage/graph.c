#include "storage/graph.h"

#include "base/file.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/size.h"
#include "storage/directory.h"
#include "storage/manifest.h"

struct graph {
    _Atomic unsigned references;
    _Atomic bool discarded;
    char *folder;
    struct graph_facts facts;
    struct ids *ids;
    struct directory directories[2];
    struct budget *budget;
    uint64_t reserved;
};

bool graph_read_facts(const char *folder, struct graph_facts *facts, struct error *error)
{
    struct manifest manifest;
    if (!manifest_read(folder, &manifest, error)) {
        return false;
    }
    *facts = manifest_facts(&manifest);
    return true;
}

static bool load(struct graph *graph, const char *folder, struct error *error)
{
    struct manifest manifest;
    if (!manifest_read(folder, &manifest, error)) {
        return false;
    }
    graph->facts = manifest_facts(&manifest);
    uint64_t need = directory_memory(&manifest, SIDE_OUT) +
                    (manifest.directed ? directory_memory(&manifest, SIDE_IN) : 0);
    if (!budget_reserve(graph->budget, need)) {
        return error_set(error, ERROR_BUSY, "opening the graph needs %s of memory, and %s is free",
                         size_format(need).text, size_format(budget_available(graph->budget)).text);
    }
    graph->reserved = need;
    graph->budget->lasting += need;
    graph->folder = memory_copy_string(folder);
    if (!graph->folder) {
        return error_memory(error);
    }
    graph->ids = ids_open(folder, error);
    return graph->ids &&
           directory_read(&graph->directories[SIDE_OUT], graph->folder, &manifest, SIDE_OUT,
                          error) &&
           (!manifest.directed ||
            directory_read(&graph->directories[SIDE_IN], graph->folder, &manifest, SIDE_IN, error));
}

struct graph *graph_open(const char *folder, struct budget *budget, struct error *error)
{
    struct graph *graph = memory_zeroed(1, sizeof *graph);
    if (!graph) {
        error_memory(error);
        return NULL;
    }
    graph->references = 1;
    graph->budget = budget;
    if (!load(graph, folder, error)) {
        graph_release(graph);
        return NULL;
    }
    return graph;
}

struct graph *graph_retain(struct graph *graph)
{
    atomic_fetch_add(&graph->references, 1);
    return graph;
}

void graph_release(struct graph *graph)
{
    if (!graph || atomic_fetch_sub(&graph->references, 1) != 1) {
        return;
    }
    struct error error;
    if (graph->discarded && !graph_remove_lists(graph->folder, &error)) {
        log_warning("a dropped graph left files behind: %s", error.message);
    }
    directory_free(&graph->directories[SIDE_OUT]);
    directory_free(&graph->directories[SIDE_IN]);
    ids_release(graph->ids);
    graph->budget->lasting -= graph->reserved;
    budget_release(graph->budget, graph->reserved);
    memory_free(graph->folder);
    memory_free(graph);
}

const struct graph_facts *graph_facts(const struct graph *graph)
{
    return &graph->facts;
}

struct ids *graph_ids(const struct graph *graph)
{
    return graph->ids;
}

const struct directory *graph_directory(const struct graph *graph, enum side side)
{
    return &graph->directories[graph->facts.directed ? side : SIDE_OUT];
}

void graph_discard(struct graph *graph)
{
    graph->discarded = true;
}

bool graph_is_discarded(const struct graph *graph)
{
    return graph->discarded;
}

static bool remove_file(const struct page_file *file, struct error *error)
{
    char path[PATH_MAX];
    return page_file_path(file, path, error) && file_remove(path, error);
}

bool graph_remove_lists(const char *folder, struct error *error)
{
    struct manifest manifest;
    bool ok = manifest_read(folder, &manifest, error);
    for (enum side side = SIDE_OUT; ok && side <= SIDE_IN; side++) {
        ok = remove_file(&(struct page_file){folder, FILE_DIRECTORY, side, 0}, error);
        for (uint64_t i = 0; ok && i < manifest.sides[side].partitions; i++) {
            ok = remove_file(&(struct page_file){folder, FILE_LISTS, side, i}, error) &&
                 remove_file(&(struct page_file){folder, FILE_WEIGHTS, side, i}, error);
        }
    }
    return ok;
}
