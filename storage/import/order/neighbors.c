#include "storage/import/order/neighbors.h"

#include <unistd.h>

#include "base/file.h"
#include "base/scratch.h"
#include "storage/import/sort/bucket_sort.h"

#define LOAD_STEP (16 * MIB)

static uint64_t groups_size(uint64_t vertices)
{
    return (vertices / NEIGHBORS_GROUP + 1) * sizeof(uint64_t);
}

static uint64_t places_size(uint64_t vertices)
{
    return (vertices + 1) * sizeof(uint16_t);
}

uint64_t neighbors_memory(uint64_t vertices)
{
    return groups_size(vertices) + places_size(vertices);
}

/* Starts the lists of all ranks up to `last` that have no place yet. */
static void place_through(struct neighbors *neighbors, uint64_t last, uint64_t place)
{
    for (; neighbors->placed <= last; neighbors->placed++) {
        uint64_t *group = &neighbors->group_places[neighbors->placed / NEIGHBORS_GROUP];
        if (neighbors->placed % NEIGHBORS_GROUP == 0) {
            *group = place;
        }
        neighbors->places[neighbors->placed] = (uint16_t)(place - *group);
    }
}

static bool append(void *context, enum side side, const vertex_t *owners, const vertex_t *list,
                   const void *weights, size_t count, struct error *error)
{
    (void)side;
    (void)weights;
    struct neighbors *neighbors = context;
    uint64_t start = neighbors->entries;
    for (size_t i = 0; i < count; i++) {
        place_through(neighbors, owners[i], start + i);
    }
    neighbors->entries += count;
    return scratch_write(neighbors->fd, WORKSPACE_SCRATCH, list, count * sizeof *list,
                         start * sizeof *list, error);
}

bool neighbors_build(struct neighbors *neighbors, const struct numbering *graph,
                     struct error *error)
{
    struct workspace *space = graph->space;
    *neighbors = (struct neighbors){.space = space,
                                    .fd = scratch_open(space->folder, space->scratch, error)};
    if (neighbors->fd < 0) {
        return false;
    }
    neighbors->group_places = workspace_map(space, groups_size(graph->vertices), error);
    neighbors->places = workspace_map(space, places_size(graph->vertices), error);
    if (!neighbors->group_places || !neighbors->places) {
        return false;
    }
    struct piles piles = {.space = space, .vertices = graph->vertices};
    workspace_phase(space, "numbering", 500);
    bool ok = piles_deal(&piles, graph->spill, graph->degrees, NULL, error);
    if (ok) {
        workspace_phase(space, "numbering", 540);
        ok = piles_drain(&piles, IMPORT_KEEP_LEAST, WEIGHT_NONE, append, neighbors, error);
    }
    piles_close(&piles);
    place_through(neighbors, graph->vertices, neighbors->entries);
    return ok;
}

bool neighbors_load(struct neighbors *neighbors, struct error *error)
{
    struct workspace *space = neighbors->space;
    neighbors->resident_count = MIN(neighbors->entries, workspace_room(space) / sizeof(id_index_t));
    uint64_t size = neighbors->resident_count * sizeof(id_index_t);
    neighbors->resident = workspace_map(space, size, error);
    bool ok = neighbors->resident != NULL;
    for (uint64_t done = 0; ok && done < size; done += LOAD_STEP) {
        ok = workspace_check(space, error) &&
             file_read_at(neighbors->fd, WORKSPACE_SCRATCH, (char *)neighbors->resident + done,
                          MIN(LOAD_STEP, size - done), done, error);
    }
    return ok;
}

void neighbors_close(struct neighbors *neighbors)
{
    if (neighbors->fd >= 0) {
        scratch_close(neighbors->fd);
    }
    workspace_unmap(neighbors->space, neighbors->group_places);
    workspace_unmap(neighbors->space, neighbors->places);
    workspace_unmap(neighbors->space, neighbors->resident);
}

const id_index_t *neighbors_of(struct neighbors *neighbors, id_index_t rank, size_t *count,
                               struct error *error)
{
    uint64_t start = neighbors_place(neighbors, rank);
    uint64_t end = neighbors_place(neighbors, (uint64_t)rank + 1);
    *count = end - start;
    if (end <= neighbors->resident_count) {
        return neighbors->resident + start;
    }
    bool ok = workspace_check(neighbors->space, error) &&
              file_read_at(neighbors->fd, WORKSPACE_SCRATCH, neighbors->buffer,
                           *count * sizeof(id_index_t), start * sizeof(id_index_t), error);
    return ok ? neighbors->buffer : NULL;
}
