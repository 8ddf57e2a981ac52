/* Path-based depth-first search for strongly connected components. It takes linear time, however
 * long the chains of components are.
 *
 * It reads each list once, and keeps no position in it. Opening a vertex moves its unopened
 * neighbours to the top of a linked stack, and the vertex closes when it is on top again. Lists
 * come from a cache that is filled in bulk. A list that is not cached costs a step of its own. */
#include "rounds.h"
#include "scc.h"

#define CACHED_PER_VERTEX 4U
/* A step costs about as much as passing over this many vertices in fill_cache. */
#define STEP_COST 256U

struct link {
    gs_vertex above;
    gs_vertex below;
};

struct cache_entry {
    uint32_t start; /* GS_NONE if the list is not cached */
    uint32_t length;
};

struct search {
    struct gs_job *job;
    struct components *found;
    const uint32_t *degree;
    gs_vertex vertices;
    uint64_t work;

    struct link *links; /* the stack, as a ring; its top is below an extra entry at the end */
    gs_vertex *opened;  /* the vertices that are opened and still live, in order of opening */
    uint32_t opened_count;
    uint32_t *place;  /* each vertex's position in `opened`, from 1; 0 if it is not there yet */
    uint32_t *bounds; /* the positions in `opened` at which a component may still begin */
    uint32_t bound_count;

    struct gs_set *requested;
    struct cache_entry *entries;
    gs_vertex *cache;
    gs_vertex *single; /* room for any one list */
    gs_vertex *target; /* `cache` or `single`, whichever is being read into */
    uint64_t misses;   /* since the last fill */
};

static uint64_t cache_size(const struct gs_graph *graph)
{
    uint64_t size = CACHED_PER_VERTEX * graph->vertices;
    size = size < graph->arcs ? size : graph->arcs;
    return size < GS_NONE ? size : GS_NONE - 1;
}

uint64_t scc_dfs_bytes(const struct gs_graph *graph)
{
    return (graph->vertices + 1) *
               (sizeof(struct link) + sizeof(struct cache_entry) + 3 * sizeof(uint32_t)) +
           (cache_size(graph) + graph->max_degree) * sizeof(gs_vertex);
}

static bool is_live(const struct search *search, gs_vertex vertex)
{
    return search->found->label[vertex] == GS_NONE;
}

static void copy_lists(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct search *search = worker->data;
    for (size_t i = 0; i < lists->count; i++) {
        uint32_t live = 0;
        for (uint32_t at = lists->start[i]; at < lists->start[i + 1]; at++) {
            live += is_live(search, lists->neighbor[at]);
        }
        struct cache_entry *entry = &search->entries[lists->owner[i]];
        gs_vertex *to = search->target + entry->start + RELAXED_ADD(&entry->length, live);
        for (uint32_t at = lists->start[i]; at < lists->start[i + 1]; at++) {
            if (is_live(search, lists->neighbor[at])) {
                *to++ = lists->neighbor[at];
            }
        }
    }
}

static void request_list(struct search *search, gs_vertex vertex, uint64_t start)
{
    search->entries[vertex] = (struct cache_entry){(uint32_t)start, 0};
    gs_set_add(gs_job_worker(search->job), search->requested, vertex);
}

static void read_requested(struct search *search, gs_vertex *target)
{
    search->target = target;
    gs_step_visit(search->job, search->requested, GS_OUT, copy_lists, search);
    gs_set_clear(search->requested);
}

/* Fills the cache with the lists of the unopened vertices from `first` on, which are likely to lie
 * near it in the graph. */
static void fill_cache(struct search *search, gs_vertex first)
{
    uint64_t size = cache_size(search->job->graph);
    uint64_t used = 0;
    gs_vertex vertex = first;
    do {
        search->entries[vertex].start = GS_NONE;
        if (is_live(search, vertex) && search->place[vertex] == 0 &&
            used + search->degree[vertex] <= size) {
            request_list(search, vertex, used);
            used += search->degree[vertex];
        }
        rounds_count_work(search->job, &search->work, 1);
        vertex = vertex + 1 < search->vertices ? vertex + 1 : 0;
    } while (vertex != first);
    read_requested(search, search->cache);
    search->misses = 0;
}

/* Refills the cache only once the misses have cost as much as a refill does. */
static const gs_vertex *find_list(struct search *search, gs_vertex vertex)
{
    const struct cache_entry *entry = &search->entries[vertex];
    if (entry->start == GS_NONE && ++search->misses > search->vertices / STEP_COST) {
        fill_cache(search, vertex);
    }
    if (entry->start != GS_NONE) {
        return search->cache + entry->start;
    }
    request_list(search, vertex, 0);
    read_requested(search, search->single);
    return search->single;
}

static void unlink_vertex(struct link *links, gs_vertex vertex)
{
    links[links[vertex].above].below = links[vertex].below;
    links[links[vertex].below].above = links[vertex].above;
}

static void put_on_top(struct search *search, gs_vertex vertex)
{
    struct link *head = &search->links[search->vertices];
    search->links[vertex] = (struct link){search->vertices, head->below};
    search->links[head->below].above = vertex;
    head->below = vertex;
}

static void open_vertex(struct search *search, gs_vertex vertex)
{
    const gs_vertex *list = find_list(search, vertex);
    uint32_t length = search->entries[vertex].length;
    search->opened[search->opened_count++] = vertex;
    search->place[vertex] = search->bounds[search->bound_count++] = search->opened_count;
    for (uint32_t i = 0; i < length; i++) {
        uint32_t place = search->place[list[i]];
        if (place == 0) {
            unlink_vertex(search->links, list[i]);
            put_on_top(search, list[i]);
        } else if (is_live(search, list[i])) {
            while (search->bounds[search->bound_count - 1] > place) {
                search->bound_count--;
            }
        }
        rounds_count_work(search->job, &search->work, 1);
    }
}

/* Settles the vertices in `opened` from index `first` on, which form a component. */
static void settle(struct search *search, uint32_t first)
{
    struct components *found = search->found;
    uint32_t size = search->opened_count - first;
    const gs_vertex *members = search->opened + first;
    gs_vertex least = members[0];
    for (uint32_t i = 1; i < size; i++) {
        least = found->id_indexes[members[i]] < found->id_indexes[least] ? members[i] : least;
        rounds_count_work(search->job, &search->work, 1);
    }
    for (uint32_t i = 0; i < size; i++) {
        found->label[members[i]] = found->id_indexes[least];
        rounds_count_work(search->job, &search->work, 1);
    }
    found->other_members[least] = size - 1;
    found->settled += size;
    search->opened_count = first;
    rounds_report_progress(search->job, found->settled - size, found->settled, search->vertices);
}

static void close_vertex(struct search *search, gs_vertex vertex)
{
    unlink_vertex(search->links, vertex);
    if (search->bounds[search->bound_count - 1] == search->place[vertex]) {
        search->bound_count--;
        settle(search, search->place[vertex] - 1);
    }
}

void scc_dfs(struct gs_job *job, struct components *found, const uint32_t *degree)
{
    gs_vertex vertices = (gs_vertex)job->graph->vertices;
    struct search search = {.job = job, .found = found, .degree = degree, .vertices = vertices};
    search.links = gs_job_alloc(job, (uint64_t)vertices + 1, sizeof *search.links);
    search.opened = gs_job_alloc(job, vertices, sizeof *search.opened);
    search.place = gs_job_alloc(job, vertices, sizeof *search.place);
    search.bounds = gs_job_alloc(job, vertices, sizeof *search.bounds);
    search.entries = gs_job_alloc(job, vertices, sizeof *search.entries);
    search.cache = gs_job_alloc(job, cache_size(job->graph), sizeof *search.cache);
    search.single = gs_job_alloc(job, job->graph->max_degree, sizeof *search.single);
    search.requested = gs_set_create(job);

    search.links[vertices] = (struct link){vertices, vertices};
    for (gs_vertex vertex = vertices; vertex-- > 0;) {
        if (is_live(&search, vertex)) {
            put_on_top(&search, vertex);
        }
        rounds_count_work(job, &search.work, 1);
    }
    fill_cache(&search, 0);
    for (gs_vertex top; (top = search.links[vertices].below) != vertices;) {
        if (search.place[top] == 0) {
            open_vertex(&search, top);
        } else {
            close_vertex(&search, top);
        }
        rounds_count_work(job, &search.work, 1);
    }
    gs_job_free(job, search.links);
}
