/* A graph with low, even degrees is searched breadth first, ignoring direction. If the search is
 * deep, the graph is cut into balls: in the order of that search, each vertex that is not yet in a
 * ball starts a small search of its own through other such vertices. Plain BFS order would put
 * neighbours a whole frontier apart.
 *
 * Each ball is cut again into smaller ones, so that chunks, pages and cache lines all hold vertices
 * that lie together. That also keeps the vertices that are left over between small balls close to
 * their neighbours.
 *
 * The searches leave out hubs, which would make distant parts of the graph look close. */
#include "storage/import/order/bfs_order.h"

#include "base/bitmap.h"
#include "base/size.h"
#include "storage/import/order/neighbors.h"

/* Degrees count both ends and duplicates: a grid with diagonals, listed both ways, has degree
 * 16. */
#define MOST_MEAN_DEGREE 20
/* Hubs are few if they are at most this part of the vertices, or of the edges' ends. */
#define HUB_VERTEX_PART 1024
#define HUB_END_PART 64
#define PREFETCH_DISTANCE 8

static const uint64_t ball_sizes[] = {65536, 2048, 128};

struct search {
    struct workspace *space;
    struct neighbors neighbors;
    uint64_t vertices;
    id_index_t *queue;
    uint64_t queued;
    uint64_t *seen;
    double level_sum;
};

static bool has_low_even_degrees(const struct numbering *numbering, uint64_t *connected)
{
    uint64_t ends = 0;
    uint64_t ends_at_hubs = 0;
    uint64_t hubs = 0;
    *connected = 0;
    for (uint64_t id_index = 0; id_index < numbering->vertices; id_index++) {
        uint32_t degree = numbering->degrees[id_index];
        *connected += degree > 0;
        ends += degree;
        hubs += degree > NEIGHBORS_MOST;
        ends_at_hubs += degree > NEIGHBORS_MOST ? degree : 0;
    }
    return ends > 0 && ends <= MOST_MEAN_DEGREE * *connected &&
           (hubs <= *connected / HUB_VERTEX_PART || ends_at_hubs <= ends / HUB_END_PART);
}

/* Appends the unseen neighbours of queue[head] to the queue, while it is shorter than `limit`. */
static bool expand(struct search *search, id_index_t *queue, uint64_t head, uint64_t *tail,
                   uint64_t limit, struct error *error)
{
    if (head + PREFETCH_DISTANCE < *tail) {
        neighbors_prefetch_list(&search->neighbors, queue[head + PREFETCH_DISTANCE]);
    }
    size_t count;
    const id_index_t *list = neighbors_of(&search->neighbors, queue[head], &count, error);
    for (size_t i = 0; list && i < count && *tail < limit; i++) {
        if (!bitmap_test(search->seen, list[i])) {
            bitmap_set(search->seen, list[i]);
            neighbors_prefetch_offset(&search->neighbors, list[i]);
            queue[(*tail)++] = list[i];
        }
    }
    return list != NULL;
}

static bool search_component(struct search *search, id_index_t root, struct error *error)
{
    uint64_t head = search->queued;
    bitmap_set(search->seen, root);
    search->queue[search->queued++] = root;
    for (uint64_t level = 0; head < search->queued; level++) {
        search->level_sum += (double)level * (double)(search->queued - head);
        for (uint64_t end = search->queued; head < end; head++) {
            if (!workspace_check_at(search->space, head, error) ||
                !expand(search, search->queue, head, &search->queued, UINT64_MAX, error)) {
                return false;
            }
        }
    }
    return true;
}

static bool search_all(struct search *search, struct error *error)
{
    for (uint64_t id_index = 0; id_index < search->vertices; id_index++) {
        if (!bitmap_test(search->seen, id_index) &&
            !search_component(search, (id_index_t)id_index, error)) {
            return false;
        }
    }
    return true;
}

/* Reorders queue[first, end) into balls in `carved`. A ball ends at the next multiple of `size`, so
 * the next round need not store where its ranges begin. Every vertex is marked as seen before the
 * call and after it. */
static bool carve(struct search *search, uint64_t first, uint64_t end, uint64_t size,
                  id_index_t *carved, struct error *error)
{
    for (uint64_t i = first; i < end; i++) {
        bitmap_clear(search->seen, search->queue[i]);
    }
    for (uint64_t i = first, tail = first; tail < end; i++) {
        if (bitmap_test(search->seen, search->queue[i])) {
            continue;
        }
        uint64_t head = tail;
        uint64_t limit = util_round_up(head + 1, size);
        carved[tail++] = search->queue[i];
        bitmap_set(search->seen, search->queue[i]);
        for (; head < tail && tail < limit; head++) {
            if (!expand(search, carved, head, &tail, limit, error)) {
                return false;
            }
        }
        if (!workspace_check(search->space, error)) {
            return false;
        }
    }
    return true;
}

/* The queue and `*spare` take turns to hold the order. At the end `*spare` has the inverse of the
 * order: each id index's vertex number. */
static bool number_in_balls(struct search *search, vertex_t **spare, struct error *error)
{
    uint64_t vertices = search->vertices;
    for (size_t round = 0; round < COUNT_OF(ball_sizes); round++) {
        uint64_t stretch = round ? ball_sizes[round - 1] : vertices;
        id_index_t *carved = *spare;
        for (uint64_t first = 0; first < vertices; first += stretch) {
            if (!carve(search, first, MIN(first + stretch, vertices), ball_sizes[round], carved,
                       error)) {
                return false;
            }
            workspace_progress(search->space, round * vertices + first,
                               COUNT_OF(ball_sizes) * vertices);
        }
        *spare = search->queue;
        search->queue = carved;
    }
    for (uint64_t vertex = 0; vertex < vertices; vertex++) {
        (*spare)[search->queue[vertex]] = (vertex_t)vertex;
    }
    return true;
}

static bool search_and_number(struct search *search, struct numbering *numbering,
                              uint64_t connected, struct error *error)
{
    struct workspace *space = search->space;
    vertex_t *vertex_of = workspace_map(space, search->vertices * sizeof *vertex_of, error);
    search->queue = workspace_map(space, search->vertices * sizeof *search->queue, error);
    search->seen = workspace_map(space, bitmap_bytes(search->vertices), error);
    if (!vertex_of || !search->queue || !search->seen ||
        !neighbors_load(&search->neighbors, error) || !search_all(search, error)) {
        return false;
    }
    /* Even a barely connected random graph has a mean level of about log2(n). The mean, unlike the
     * deepest level, is not moved by one long tail. */
    if (search->level_sum <= 2.0 * util_bit_length(connected) * (double)connected) {
        workspace_unmap(space, vertex_of);
        return true;
    }
    numbering->order = ORDER_TRAVERSAL;
    numbering->vertex_of = vertex_of;
    return number_in_balls(search, &numbering->vertex_of, error);
}

bool bfs_order_try(struct numbering *numbering, struct error *error)
{
    uint64_t connected;
    if (!has_low_even_degrees(numbering, &connected)) {
        return true;
    }
    struct workspace *space = numbering->space;
    uint64_t vertices = numbering->vertices;
    uint64_t need = vertices * (sizeof(id_index_t) + sizeof(vertex_t)) + bitmap_bytes(vertices) +
                    neighbors_memory(vertices);
    if (need > workspace_room(space)) {
        workspace_note(space,
                       "The vertices are ordered by degree, for want of memory. If this is a road "
                       "map or a mesh, searches run faster after an import with %s more.",
                       size_format(util_round_up(need - workspace_room(space), MIB)).text);
        return true;
    }
    struct search search = {.space = space, .vertices = vertices};
    bool ok = neighbors_build(&search.neighbors, numbering, error);
    if (ok) {
        workspace_phase(space, "numbering", 600);
        ok = search_and_number(&search, numbering, connected, error);
    }
    neighbors_close(&search.neighbors);
    workspace_unmap(space, search.queue);
    workspace_unmap(space, search.seen);
    return ok;
}
