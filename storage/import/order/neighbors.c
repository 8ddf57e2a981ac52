#include "storage/import/order/neighbors.h"

#include <unistd.h>

#include "base/file.h"
#include "base/scratch.h"
#include "storage/import/sort/bucket_sort.h"

#define LOAD_STEP (16 * MIB)
#define WRITE_STEP 4096U

static uint64_t groups_size(uint64_t vertices)
{
    return (vertices / NEIGHBORS_GROUP + 1) * sizeof(uint64_t);
}

static uint64_t offsets_size(uint64_t vertices)
{
    return (vertices + 1) * sizeof(uint16_t);
}

uint64_t neighbors_memory(uint64_t vertices)
{
    return groups_size(vertices) + offsets_size(vertices);
}

/* Gives `offset` to every list up to `last` that has no offset yet. */
static void set_offsets_through(struct neighbors *neighbors, uint64_t last, uint64_t offset)
{
    for (; neighbors->offsets_known <= last; neighbors->offsets_known++) {
        uint64_t *group = &neighbors->group_offsets[neighbors->offsets_known / NEIGHBORS_GROUP];
        if (neighbors->offsets_known % NEIGHBORS_GROUP == 0) {
            *group = offset;
        }
        neighbors->offsets[neighbors->offsets_known] = (uint16_t)(offset - *group);
    }
}

static bool write_entries(struct neighbors *neighbors, const id_index_t *entries, size_t count,
                          struct error *error)
{
    neighbors->entries += count;
    return scratch_write(neighbors->fd, WORKSPACE_SCRATCH, entries, count * sizeof *entries,
                         (neighbors->entries - count) * sizeof *entries, error);
}

static bool append(void *context, enum side side, const vertex_t *owners, const vertex_t *list,
                   const void *weights, size_t count, struct error *error)
{
    (void)side;
    (void)weights;
    struct neighbors *neighbors = context;
    const uint32_t *degrees = neighbors->degrees;
    id_index_t kept[WRITE_STEP];
    for (size_t i = 0; i < count;) {
        size_t held = 0;
        for (; i < count && held < WRITE_STEP; i++) {
            __builtin_prefetch(&degrees[list[MIN(i + 32, count - 1)]]);
            set_offsets_through(neighbors, owners[i], neighbors->entries + held);
            kept[held] = list[i];
            held += MAX(degrees[owners[i]], degrees[list[i]]) <= NEIGHBORS_MOST;
        }
        if (!write_entries(neighbors, kept, held, error)) {
            return false;
        }
    }
    return true;
}

bool neighbors_build(struct neighbors *neighbors, const struct numbering *graph,
                     struct error *error)
{
    struct workspace *space = graph->space;
    *neighbors = (struct neighbors){.space = space,
                                    .degrees = graph->degrees,
                                    .fd = scratch_open(space->folder, space->scratch, error)};
    if (neighbors->fd < 0) {
        return false;
    }
    neighbors->group_offsets = workspace_map(space, groups_size(graph->vertices), error);
    neighbors->offsets = workspace_map(space, offsets_size(graph->vertices), error);
    if (!neighbors->group_offsets || !neighbors->offsets) {
        return false;
    }
    struct bucket_sort sort = {.space = space, .vertices = graph->vertices};
    workspace_phase(space, "numbering", 500);
    bool ok = bucket_sort_scatter(&sort, graph->edge_file, graph->degrees, NULL, error);
    if (ok) {
        workspace_phase(space, "numbering", 540);
        ok = bucket_sort_merge(&sort, IMPORT_KEEP_LEAST, WEIGHT_NONE, append, neighbors, error);
    }
    bucket_sort_close(&sort);
    set_offsets_through(neighbors, graph->vertices, neighbors->entries);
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
    workspace_unmap(neighbors->space, neighbors->group_offsets);
    workspace_unmap(neighbors->space, neighbors->offsets);
    workspace_unmap(neighbors->space, neighbors->resident);
}

const id_index_t *neighbors_of(struct neighbors *neighbors, id_index_t id_index, size_t *count,
                               struct error *error)
{
    uint64_t start = neighbors_offset(neighbors, id_index);
    uint64_t end = neighbors_offset(neighbors, (uint64_t)id_index + 1);
    *count = end - start;
    if (end <= neighbors->resident_count) {
        return neighbors->resident + start;
    }
    bool ok = workspace_check(neighbors->space, error) &&
              file_read_at(neighbors->fd, WORKSPACE_SCRATCH, neighbors->buffer,
                           *count * sizeof(id_index_t), start * sizeof(id_index_t), error);
    return ok ? neighbors->buffer : NULL;
}
