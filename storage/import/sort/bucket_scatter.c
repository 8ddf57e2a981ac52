#include "storage/import/sort/bucket_sort.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/file.h"
#include "base/scale.h"
#include "base/scratch.h"
#include "storage/import/support/weight.h"

/* Vertex numbers are grouped into cells on a logarithmic scale, and piles are runs of cells. So one
 * small table finds a vertex's pile, yet the hubs, whose numbers are least, have a cell each. */
#define CELL_BITS 11
#define CELLS SCALE_CELLS(CELL_BITS)
#define MOST_PILES 2048
#define WIDEST_SPAN ((uint64_t)1 << 30)
#define LEAST_BUFFER (4 * KIB)
#define MOST_BUFFER (64 * KIB)

struct dealing {
    struct piles *piles;
    const vertex_t *vertex_of;
    uint16_t *pile_of_cell;
    size_t buffer_size; /* in entries */
    size_t stride;      /* in words, from one buffer to the next */
    uint64_t *buffers;  /* for each member and pile */
    uint32_t *fills;    /* MOST_PILES for each member */
};

/* A pile takes cells until it has `target` entries, so there are at most entries / target + 1,
 * besides the four that WIDEST_SPAN can force. */
static void group_cells(struct dealing *dealing, const uint64_t *sizes, uint64_t target)
{
    struct piles *piles = dealing->piles;
    struct pile *pile = NULL;
    for (size_t cell = 0; scale_start(cell, CELL_BITS) < piles->vertices; cell++) {
        if (!pile || pile->size >= target || pile->span >= WIDEST_SPAN) {
            /* Starting on a page keeps the writes of full buffers on whole pages. */
            uint64_t start = pile ? util_round_up(pile->start + pile->size, LEAST_BUFFER / 8) : 0;
            pile = &piles->piles[piles->count++];
            pile->first = (vertex_t)scale_start(cell, CELL_BITS);
            pile->start = start;
        }
        pile->span =
            (vertex_t)(MIN(scale_start(cell + 1, CELL_BITS), piles->vertices) - pile->first);
        pile->size += sizes[cell];
        dealing->pile_of_cell[cell] = (uint16_t)(piles->count - 1);
    }
}

static void choose_shape(struct piles *piles)
{
    piles->neighbor_bits = util_bit_length(piles->vertices - 1);
    unsigned key_bits = 0;
    for (size_t i = 0; i < piles->count; i++) {
        key_bits = MAX(key_bits, util_bit_length(piles_last_key(piles, &piles->piles[i])));
    }
    unsigned code_bits = 8 * facts_weight_size(piles->weight_type);
    piles->shape = MAX(key_bits, 1) + code_bits <= 64 ? (struct entry_shape){1, code_bits}
                                                      : (struct entry_shape){2, 0};
}

static bool plan_piles(struct dealing *dealing, const uint32_t *degrees, struct error *error)
{
    struct piles *piles = dealing->piles;
    struct workspace *space = piles->space;
    uint64_t *sizes = workspace_map(space, CELLS * sizeof *sizes, error);
    if (!sizes) {
        return false;
    }
    for (uint64_t rank = 0; rank < piles->vertices; rank++) {
        vertex_t vertex = dealing->vertex_of ? dealing->vertex_of[rank] : (vertex_t)rank;
        sizes[scale_cell(vertex, CELL_BITS)] += degrees[rank];
        piles->entries += degrees[rank];
        if (!workspace_check_at(space, rank, error)) {
            return false;
        }
    }
    /* Aim well below what a thread will be able to sort, but give each pile a buffer here. */
    uint64_t target = MIN(PILES_IDEAL_SIZE, space->budget.limit / space->threads / 128);
    uint64_t most = workspace_room(space) / space->threads / (2 * LEAST_BUFFER);
    group_cells(dealing, sizes, MAX(target, piles->entries / CLAMP(most, 8, MOST_PILES - 8)));
    workspace_unmap(space, sizes);
    choose_shape(piles);
    /* Scattered writes are far cheaper in a file that has its blocks. */
    const struct pile *last = &piles->piles[piles->count - 1];
    return scratch_extend(piles->fd, WORKSPACE_SCRATCH,
                          (last->start + last->size) * piles->shape.words * sizeof(uint64_t), true,
                          error);
}

static uint64_t *buffer_of(const struct dealing *dealing, unsigned member, size_t pile)
{
    return dealing->buffers + (member * dealing->piles->count + pile) * dealing->stride;
}

static bool flush(const struct dealing *dealing, unsigned member, size_t index, struct error *error)
{
    const struct piles *piles = dealing->piles;
    struct pile *pile = &piles->piles[index];
    uint32_t *fill = &dealing->fills[member * MOST_PILES + index];
    size_t count = *fill;
    size_t size = piles->shape.words * sizeof(uint64_t);
    *fill = 0;
    uint64_t place = pile->start + atomic_fetch_add(&pile->filled, count);
    return scratch_write(piles->fd, WORKSPACE_SCRATCH, buffer_of(dealing, member, index),
                         count * size, place * size, error);
}

static void renumber(const vertex_t *vertex_of, uint32_t *ends, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(&vertex_of[ends[MIN(i + 32, count - 1)]]);
        ends[i] = vertex_of[ends[i]];
    }
}

static bool deal_frame(void *context, unsigned member, struct spill_frame *frame,
                       struct error *error)
{
    /* Copies, which the compiler knows that no store below can change. */
    const struct dealing dealing = *(const struct dealing *)context;
    const struct piles piles = *dealing.piles;
    size_t count = frame->count;
    enum weight_type stored = frame->weight_type;
    const void *weights = spill_frame_weights(frame);
    uint32_t *fills = &dealing.fills[member * MOST_PILES];
    uint64_t *buffers = buffer_of(&dealing, member, 0);
    if (dealing.vertex_of) {
        renumber(dealing.vertex_of, frame->ends, 2 * count);
    }
    for (size_t i = 0; i < count; i++) {
        uint64_t code = weight_encode(piles.weight_type, facts_weight(stored, weights, i));
        for (unsigned end = 0; end < 2; end++) {
            vertex_t owner = frame->ends[2 * i + end];
            size_t index = dealing.pile_of_cell[scale_cell(owner, CELL_BITS)];
            const struct pile *pile = &piles.piles[index];
            uint64_t list = owner - pile->first + (end && piles.directed ? pile->span : 0);
            uint64_t *entry = buffers + index * dealing.stride + fills[index] * piles.shape.words;
            __builtin_prefetch(entry + CACHE_LINE / sizeof *entry, 1);
            entries_set(piles.shape, entry, list << piles.neighbor_bits | frame->ends[2 * i + !end],
                        code);
            if (UNLIKELY(++fills[index] == dealing.buffer_size) &&
                !flush(&dealing, member, index, error)) {
                return false;
            }
        }
    }
    return true;
}

static bool deal_frames(struct dealing *dealing, struct spill *spill, struct error *error)
{
    struct piles *piles = dealing->piles;
    struct workspace *space = piles->space;
    uint64_t room = workspace_room(space);
    uint64_t fixed = sizeof(struct spill_frame) + MOST_PILES * sizeof *dealing->fills +
                     piles->count * CACHE_LINE;
    unsigned members = workspace_team_size(space, room, fixed + piles->count * LEAST_BUFFER);
    uint64_t share = room / members - MIN(room / members, fixed);
    uint64_t bytes = CLAMP(share / piles->count, LEAST_BUFFER, MOST_BUFFER);
    bytes -= bytes % LEAST_BUFFER;
    dealing->buffer_size = bytes / sizeof(uint64_t) / piles->shape.words;
    /* The extra line keeps the buffers from sharing cache sets. */
    dealing->stride = (bytes + CACHE_LINE) / sizeof(uint64_t);

    dealing->fills = workspace_map(space, members * MOST_PILES * sizeof *dealing->fills, error);
    dealing->buffers = workspace_map(space, members * piles->count * (bytes + CACHE_LINE), error);
    bool ok = dealing->fills && dealing->buffers &&
              spill_scan(spill, space, members, deal_frame, dealing, error);
    for (size_t i = 0; ok && i < members * piles->count; i++) {
        ok = flush(dealing, (unsigned)(i / piles->count), i % piles->count, error);
    }
    workspace_unmap(space, dealing->buffers);
    workspace_unmap(space, dealing->fills);
    return ok;
}

bool piles_deal(struct piles *piles, struct spill *spill, const uint32_t *degrees,
                const vertex_t *vertex_of, struct error *error)
{
    struct workspace *space = piles->space;
    struct dealing dealing = {.piles = piles, .vertex_of = vertex_of};
    piles->fd = scratch_open(space->folder, space->scratch, error);
    if (piles->fd < 0) {
        return false;
    }
    piles->piles = workspace_map(space, MOST_PILES * sizeof *piles->piles, error);
    dealing.pile_of_cell = workspace_map(space, CELLS * sizeof *dealing.pile_of_cell, error);
    bool ok = piles->piles && dealing.pile_of_cell && plan_piles(&dealing, degrees, error) &&
              deal_frames(&dealing, spill, error);
    workspace_unmap(space, dealing.pile_of_cell);
    return ok;
}

void piles_close(struct piles *piles)
{
    if (piles->fd >= 0) {
        scratch_close(piles->fd);
    }
    workspace_unmap(piles->space, piles->piles);
}
