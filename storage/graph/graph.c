#include "storage/graph/graph.h"

#include "base/log.h"
#include "base/memory.h"
#include "storage/format/manifest.h"
#include "storage/format/overlay.h"
#include "storage/graph/store.h"

#define OPEN_GRAPH_BYTES (8 * KIB) /* roughly the size of an open graph's structs and paths */

struct graph {
    _Atomic unsigned references;
    _Atomic bool retired;
    char *folder;
    struct manifest manifest;
    struct graph_facts facts;
    struct ids *ids;
    struct store *store;
    struct overlay overlays[2];
    uint64_t reserved;
};

enum open_mode {
    OPEN_SHARED,
    OPEN_AFRESH,
    OPEN_PART,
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

static bool load_overlays(struct graph *graph, const struct manifest *manifest, struct error *error)
{
    const struct store *store = graph->store;
    enum side last = facts_last_side(&graph->facts);
    if (manifest->base_vertices != store->facts.vertices ||
        last != facts_last_side(&store->facts)) {
        return error_set(error, ERROR_CORRUPT, "%s does not match its base, %s", graph->folder,
                         store->folder);
    }
    uint64_t need = ids_memory(manifest->vertices - manifest->base_vertices);
    for (enum side side = SIDE_OUT; side <= last; side++) {
        need += overlay_memory(manifest, store_directory(store, side), side);
    }
    bool ok = store_reserve(store->budget, need, error);
    graph->reserved = ok ? need : 0;
    for (enum side side = SIDE_OUT; ok && side <= last; side++) {
        ok = overlay_read(&graph->overlays[side], graph->folder, manifest,
                          store_directory(store, side), side, error);
    }
    return ok;
}

static bool load(struct graph *graph, enum open_mode mode, struct budget *budget,
                 struct error *error)
{
    struct manifest manifest;
    char base[PATH_MAX];
    if (!manifest_read(graph->folder, &manifest, error) ||
        !manifest_locate_base(&manifest, graph->folder, base, error) ||
        !(graph->store = store_open(base, mode == OPEN_AFRESH, budget, error))) {
        return false;
    }
    graph->store->wanted++;
    graph->manifest = manifest;
    graph->facts = manifest_facts(&manifest);
    return (!*manifest.base || load_overlays(graph, &manifest, error)) &&
           (mode == OPEN_PART || (graph->ids = ids_open(graph->folder, error)));
}

static struct graph *open_as(const char *folder, enum open_mode mode, struct budget *budget,
                             struct error *error)
{
    struct graph *graph = memory_zeroed(1, sizeof *graph);
    if (!graph) {
        error_memory(error);
        return NULL;
    }
    graph->references = 1;
    graph->folder = memory_copy_string(folder);
    if (!(graph->folder ? load(graph, mode, budget, error) : error_memory(error))) {
        graph_release(graph);
        return NULL;
    }
    return graph;
}

struct graph *graph_open(const char *folder, struct budget *budget, struct error *error)
{
    return open_as(folder, OPEN_SHARED, budget, error);
}

struct graph *graph_open_afresh(const char *folder, struct budget *budget, struct error *error)
{
    return open_as(folder, OPEN_AFRESH, budget, error);
}

struct graph *graph_open_part(const char *folder, struct budget *budget, struct error *error)
{
    return open_as(folder, OPEN_PART, budget, error);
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
    overlay_free(&graph->overlays[SIDE_OUT]);
    overlay_free(&graph->overlays[SIDE_IN]);
    ids_release(graph->ids);
    if (graph->store) {
        graph_retire(graph);
        store_unreserve(graph->store->budget, graph->reserved);
        store_release(graph->store);
    }
    memory_free(graph->folder);
    memory_free(graph);
}

const struct graph_facts *graph_facts(const struct graph *graph)
{
    return &graph->facts;
}

uint64_t graph_memory(const struct graph *graph)
{
    return OPEN_GRAPH_BYTES + graph->store->reserved + graph->reserved;
}

const struct manifest *graph_manifest(const struct graph *graph)
{
    return &graph->manifest;
}

struct ids *graph_ids(const struct graph *graph)
{
    return graph->ids;
}

struct store *graph_store(const struct graph *graph)
{
    return graph->store;
}

const struct overlay *graph_overlay(const struct graph *graph, enum side side)
{
    return *graph->facts.base ? &graph->overlays[store_side(graph->store, side)] : NULL;
}

void graph_retire(struct graph *graph)
{
    if (!atomic_exchange(&graph->retired, true)) {
        graph->store->wanted--;
    }
}

void graph_discard(struct graph *graph)
{
    struct error error;
    if (!*graph->facts.base) {
        graph->store->discarded = true;
    } else if (!graph_remove_lists(graph->folder, &error)) {
        log_warning("a dropped graph left files behind: %s", error.message);
    }
}

bool graph_remove_lists(const char *folder, struct error *error)
{
    struct manifest manifest;
    if (!manifest_read(folder, &manifest, error)) {
        return false;
    }
    if (!*manifest.base) {
        return store_remove(folder, &manifest, error);
    }
    return page_file_remove(&(struct page_file){folder, FILE_CHANGES, .side = SIDE_OUT}, error) &&
           page_file_remove(&(struct page_file){folder, FILE_CHANGES, .side = SIDE_IN}, error);
}
