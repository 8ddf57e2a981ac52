/* The first pass of the external sort: plans the buckets, and writes each edge's two entries to
 * them. */
#include "storage/import/sort/bucket_sort.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/file.h"
#include "base/scale.h"
#include "base/scratch.h"
#include "storage/import/support/weight.h"

/* Vertex numbers are grouped into cells on a logarithmic scale, and a bucket is a range of cells.
 * So one small table finds a vertex's bucket, and yet the hubs, which have the lowest numbers, get
 * a cell each. */
#define CELL_BITS 11
#define CELLS SCALE_CELLS(CELL_BITS)
#define MOST_BUCKETS 2048
#define WIDEST_SPAN ((uint64_t)1 << 30)
#define LEAST_BUFFER (4 * KIB)
#define MOST_BUFFER (64 * KIB)

struct scatter {
    struct bucket_sort *sort;
    const vertex_t *vertex_of;
    uint16_t *bucket_of_cell;
    size_t buffer_size; /* in entries */
    size_t stride;      /* in words, from one buffer to the next */
    uint64_t *buffers;  /* one for each worker and bucket */
    uint32_t *fills;    /* the entries in each buffer; MOST_BUCKETS for each worker */
};

/* A bucket takes cells until it has `target` entries. So there are at most entries / target + 1
 * buckets, besides the four that WIDEST_SPAN can force. */
static void group_cells(struct scatter *scatter, const uint64_t *sizes, uint64_t target)
{
    struct bucket_sort *sort = scatter->sort;
    struct bucket *bucket = NULL;
    for (size_t cell = 0; scale_start(cell, CELL_BITS) < sort->vertices; cell++) {
        if (!bucket || bucket->size >= target || bucket->span >= WIDEST_SPAN) {
            /* Starting on a page keeps the writes of full buffers on whole pages. */
            uint64_t start =
                bucket ? util_round_up(bucket->start + bucket->size, LEAST_BUFFER / 8) : 0;
            bucket = &sort->buckets[sort->count++];
            bucket->first = (vertex_t)scale_start(cell, CELL_BITS);
            bucket->start = start;
        }
        bucket->span =
            (vertex_t)(MIN(scale_start(cell + 1, CELL_BITS), sort->vertices) - bucket->first);
        bucket->size += sizes[cell];
        scatter->bucket_of_cell[cell] = (uint16_t)(sort->count - 1);
    }
}

static void choose_shape(struct bucket_sort *sort)
{
    sort->neighbor_bits = util_bit_length(sort->vertices - 1);
    unsigned key_bits = 0;
    for (size_t i = 0; i < sort->count; i++) {
        key_bits = MAX(key_bits, util_bit_length(bucket_sort_last_key(sort, &sort->buckets[i])));
    }
    unsigned code_bits = 8 * facts_weight_size(sort->weight_type);
    sort->shape = MAX(key_bits, 1) + code_bits <= 64 ? (struct entry_shape){1, code_bits}
                                                     : (struct entry_shape){2, 0};
}

static bool plan_buckets(struct scatter *scatter, const uint32_t *degrees, struct error *error)
{
    struct bucket_sort *sort = scatter->sort;
    struct workspace *space = sort->space;
    uint64_t *sizes = workspace_map(space, CELLS * sizeof *sizes, error);
    if (!sizes) {
        return false;
    }
    for (uint64_t id_index = 0; id_index < sort->vertices; id_index++) {
        vertex_t vertex = scatter->vertex_of ? scatter->vertex_of[id_index] : (vertex_t)id_index;
        sizes[scale_cell(vertex, CELL_BITS)] += degrees[id_index];
        sort->entries += degrees[id_index];
        if (!workspace_check_at(space, id_index, error)) {
            return false;
        }
    }
    /* Keep buckets well below the size that one thread can sort, but few enough that each can have
     * a write buffer in this pass. */
    uint64_t target = MIN(BUCKET_IDEAL_SIZE, space->budget.limit / space->threads / 128);
    uint64_t most = workspace_room(space) / space->threads / (2 * LEAST_BUFFER);
    group_cells(scatter, sizes, MAX(target, sort->entries / CLAMP(most, 8, MOST_BUCKETS - 8)));
    workspace_unmap(space, sizes);
    choose_shape(sort);
    /* Scattered writes are far cheaper in a file whose blocks are already allocated. */
    const struct bucket *last = &sort->buckets[sort->count - 1];
    return scratch_extend(sort->fd, WORKSPACE_SCRATCH,
                          (last->start + last->size) * sort->shape.words * sizeof(uint64_t), true,
                          error);
}

static uint64_t *buffer_of(const struct scatter *scatter, unsigned worker, size_t bucket)
{
    return scatter->buffers + (worker * scatter->sort->count + bucket) * scatter->stride;
}

static bool flush(const struct scatter *scatter, unsigned worker, size_t index, struct error *error)
{
    const struct bucket_sort *sort = scatter->sort;
    struct bucket *bucket = &sort->buckets[index];
    uint32_t *fill = &scatter->fills[worker * MOST_BUCKETS + index];
    size_t count = *fill;
    size_t size = sort->shape.words * sizeof(uint64_t);
    *fill = 0;
    uint64_t place = bucket->start + atomic_fetch_add(&bucket->filled, count);
    return scratch_write(sort->fd, WORKSPACE_SCRATCH, buffer_of(scatter, worker, index),
                         count * size, place * size, error);
}

static void renumber(const vertex_t *vertex_of, uint32_t *ends, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(&vertex_of[ends[MIN(i + 32, count - 1)]]);
        ends[i] = vertex_of[ends[i]];
    }
}

static bool scatter_frame(void *context, unsigned worker, struct edge_frame *frame,
                          struct error *error)
{
    /* Local copies, so that the compiler knows that no store below changes them. */
    const struct scatter scatter = *(const struct scatter *)context;
    const struct bucket_sort sort = *scatter.sort;
    size_t count = frame->count;
    enum weight_type stored = frame->weight_type;
    const void *weights = edge_frame_weights(frame);
    uint32_t *fills = &scatter.fills[worker * MOST_BUCKETS];
    uint64_t *buffers = buffer_of(&scatter, worker, 0);
    if (scatter.vertex_of) {
        renumber(scatter.vertex_of, frame->ends, 2 * count);
    }
    for (size_t i = 0; i < count; i++) {
        uint64_t code = weight_encode(sort.weight_type, facts_weight(stored, weights, i));
        for (unsigned end = 0; end < 2; end++) {
            vertex_t owner = frame->ends[2 * i + end];
            size_t index = scatter.bucket_of_cell[scale_cell(owner, CELL_BITS)];
            const struct bucket *bucket = &sort.buckets[index];
            uint64_t list = owner - bucket->first + (end && sort.directed ? bucket->span : 0);
            uint64_t *entry = buffers + index * scatter.stride + fills[index] * sort.shape.words;
            __builtin_prefetch(entry + CACHE_LINE / sizeof *entry, 1);
            entries_set(sort.shape, entry, list << sort.neighbor_bits | frame->ends[2 * i + !end],
                        code);
            if (UNLIKELY(++fills[index] == scatter.buffer_size) &&
                !flush(&scatter, worker, index, error)) {
                return false;
            }
        }
    }
    return true;
}

static bool scatter_frames(struct scatter *scatter, struct edge_file *edge_file,
                           struct error *error)
{
    struct bucket_sort *sort = scatter->sort;
    struct workspace *space = sort->space;
    uint64_t room = workspace_room(space);
    uint64_t fixed = sizeof(struct edge_frame) + MOST_BUCKETS * sizeof *scatter->fills +
                     sort->count * CACHE_LINE;
    unsigned workers = workspace_worker_count(space, room, fixed + sort->count * LEAST_BUFFER);
    uint64_t share = room / workers - MIN(room / workers, fixed);
    uint64_t bytes = CLAMP(share / sort->count, LEAST_BUFFER, MOST_BUFFER);
    bytes -= bytes % LEAST_BUFFER;
    scatter->buffer_size = bytes / sizeof(uint64_t) / sort->shape.words;
    /* The extra cache line keeps the buffers from mapping to the same cache sets. */
    scatter->stride = (bytes + CACHE_LINE) / sizeof(uint64_t);

    scatter->fills = workspace_map(space, workers * MOST_BUCKETS * sizeof *scatter->fills, error);
    scatter->buffers = workspace_map(space, workers * sort->count * (bytes + CACHE_LINE), error);
    bool ok = scatter->fills && scatter->buffers &&
              edge_file_scan(edge_file, space, workers, scatter_frame, scatter, error);
    for (size_t i = 0; ok && i < workers * sort->count; i++) {
        ok = flush(scatter, (unsigned)(i / sort->count), i % sort->count, error);
    }
    workspace_unmap(space, scatter->buffers);
    workspace_unmap(space, scatter->fills);
    return ok;
}

bool bucket_sort_scatter(struct bucket_sort *sort, struct edge_file *edge_file,
                         const uint32_t *degrees, const vertex_t *vertex_of, struct error *error)
{
    struct workspace *space = sort->space;
    struct scatter scatter = {.sort = sort, .vertex_of = vertex_of};
    sort->fd = scratch_open(space->folder, space->scratch, error);
    if (sort->fd < 0) {
        return false;
    }
    sort->buckets = workspace_map(space, MOST_BUCKETS * sizeof *sort->buckets, error);
    scatter.bucket_of_cell = workspace_map(space, CELLS * sizeof *scatter.bucket_of_cell, error);
    bool ok = sort->buckets && scatter.bucket_of_cell && plan_buckets(&scatter, degrees, error) &&
              scatter_frames(&scatter, edge_file, error);
    workspace_unmap(space, scatter.bucket_of_cell);
    return ok;
}

void bucket_sort_close(struct bucket_sort *sort)
{
    if (sort->fd >= 0) {
        scratch_close(sort->fd);
    }
    workspace_unmap(sort->space, sort->buckets);
}
