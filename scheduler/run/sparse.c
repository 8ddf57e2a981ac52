/* A road search spends hundreds of steps on the same few pages. So the worker caches each page's
 * view, and most vertices cost one lookup in the directory and one in that cache. */
#include "scheduler/run/sparse.h"

#include "scheduler/chunks/chunk_request.h"
#include "scheduler/chunks/open_store.h"
#include "scheduler/cluster/distributed_batch.h"
#include "scheduler/run/execute.h"

#define GROUP 64U
/* Larger blocks would push the views and the frontier out of the first-level cache. */
#define BLOCK_LISTS 192U

/* The lists that have been found and not yet decoded. */
struct sparse {
    struct worker *worker;
    struct batch *batch;
    const struct overlay *overlay;
    bool local; /* nearby vertices have nearby numbers, so whole pages are prefetched */
    struct work work;
    size_t count;
    struct list_view views[GROUP];
};

/* Whether a sparse step can use the page now. A page that the step has once missed stays missed,
 * even if it arrives meanwhile, because the later visit covers all of the page's active
 * vertices. */
static bool reach_page(struct workers *workers, struct batch *batch, uint64_t page)
{
    const struct chunk_table *table = batch->consumer.needed.table;
    const struct chunk *chunk = &table->chunks[table->chunk_of[page]];
    uint32_t index =
        open_store_first_index(batch->consumer.open_store, table) + table->chunk_of[page];
    if (UNLIKELY(batch->consumer.request_of[index].state != REQUEST_HELD)) {
        shared_lock(workers->shared);
        chunk_request_hold(workers->loader, &batch->consumer, index);
        shared_unlock(workers->shared);
    }
    if (batch->consumer.working_set.table == table) {
        page_working_set_touch(&batch->consumer.working_set, page);
    }
    bool weights = batch->step.weights != EDGES_UNWEIGHTED;
    if (UNLIKELY(batch->consumer.request_of[index].whole_parts <= weights) &&
        (!chunk_has_page(table, chunk, page, weights) ||
         (batch->consumer.needed.count > 0 && bitmap_test(batch->consumer.needed.pages, page)))) {
        page_set_add(&batch->consumer.needed, page, 1);
        return false;
    }
    return true;
}

ALWAYS_INLINE bool is_elsewhere(const struct batch *batch, uint64_t page)
{
    const struct chunk_table *table = batch->consumer.needed.table;
    return UNLIKELY(distributed_batch_of(batch)) && table->chunks[table->chunk_of[page]].elsewhere;
}

void sparse_find_missing(struct workers *workers, struct batch *batch)
{
    const struct frontier *active = batch->step.active;
    for (uint64_t i = 0; i < active->count; i++) {
        uint64_t page = directory_find(batch->consumer.needed.table->directory, active->list[i]);
        if (!is_elsewhere(batch, page)) {
            reach_page(workers, batch, page);
        }
    }
}

void sparse_postpone(struct worker *worker, struct batch *batch)
{
    struct work work = execute_work(worker, batch, true);
    batch->step.postpone(&work, batch->missed.vertices, batch->missed.count);
}

static void run_if_full(struct sparse *sparse)
{
    if (sparse->worker->edges.lists >= BLOCK_LISTS || codec_full(&sparse->worker->edges)) {
        execute_run_block(sparse->worker, sparse->batch, &sparse->work);
    }
}

static void decode_views(struct sparse *sparse)
{
    struct worker *worker = sparse->worker;
    if (!sparse->local && sparse->count > 0) {
        worker->codec->prefetch_lists(&worker->edges, sparse->views, sparse->count);
    }
    for (size_t done = 0; done < sparse->count;) {
        done +=
            worker->codec->add_lists(&worker->edges, sparse->views + done, sparse->count - done);
        run_if_full(sparse);
    }
    sparse->count = 0;
}

/* A search that enters a page of nearby vertices will soon want all of it. One burst of prefetches
 * costs far less than a miss on each line. */
static void prefetch_page(const struct worker *worker, const struct page_view *view,
                          uint64_t weight_bytes)
{
    for (size_t offset = 0; offset < PAGE_BYTES; offset += CACHE_LINE) {
        __builtin_prefetch((const char *)view->page + offset, 0, 2);
    }
    for (uint64_t done = 0; done < weight_bytes; done += CACHE_LINE) {
        __builtin_prefetch(
            codec_locate_weight(worker->frames, view, view->weight_offset + (uint32_t)done), 0, 2);
    }
}

static void fill_view(struct sparse *sparse, struct cached_view *cached, uint64_t page)
{
    const struct held_views *views = &sparse->worker->views;
    const struct chunk_table *table = views->table;
    const struct page_entry *entry = &table->directory->pages[page];
    const struct overlay *overlay = sparse->overlay;
    bool patched = overlay && overlay->first_patch[page] < overlay->first_patch[page + 1];
    bool is_new = cached->page != page;
    cached->view =
        execute_view_page(sparse->worker, table, &table->chunks[table->chunk_of[page]], page);
    cached->page = page;
    cached->plain = patched || entry->flags & PAGE_CONTINUED
                        ? 0
                        : entry->lists - (entry->flags & PAGE_CONTINUES ? 1U : 0U);
    cached->flat = cached->view.coding == CODING_FLAT_2 ? cached->plain : 0;
    if (is_new && sparse->local) {
        prefetch_page(sparse->worker, &cached->view,
                      views->weights ? directory_entries(entry) * table->weight_size : 0);
    }
}

/* Returns the page's view from the cache, or NULL if the page is not in the buffer. */
static const struct page_view *find_view(struct sparse *sparse, uint64_t page)
{
    struct held_views *views = &sparse->worker->views;
    struct cached_view *cached = &views->cache.entries[page % VIEW_CACHE_SIZE];
    bool valid = bitmap_test(views->valid, page % VIEW_CACHE_SIZE);
    if (valid && cached->page == page) {
        return &cached->view;
    }
    if (!reach_page(sparse->worker->workers, sparse->batch, page)) {
        return NULL;
    }
    /* A list that is not yet decoded may point at the view that is replaced. */
    for (size_t i = 0; valid && i < sparse->count; i++) {
        if (sparse->views[i].page == &cached->view) {
            decode_views(sparse);
        }
    }
    fill_view(sparse, cached, page);
    bitmap_set(views->valid, page % VIEW_CACHE_SIZE);
    return &cached->view;
}

/* Adds any list: one that is missing, patched, in pieces, or on a page that is not cached. */
static void add_any_list(struct sparse *sparse, uint64_t page, vertex_t vertex)
{
    struct worker *worker = sparse->worker;
    struct missed_vertices *missed = &sparse->batch->missed;
    if (is_elsewhere(sparse->batch, page)) {
        return;
    }
    do {
        const struct page_view *view = find_view(sparse, page);
        const struct patch *patch =
            sparse->overlay ? overlay_find(sparse->overlay, page, vertex) : NULL;
        if (!view) {
            missed->vertices[missed->count++ % BATCH_MOST_POSTPONED] = vertex;
        } else if (patch) {
            worker->codec->add_patched(&worker->edges, view, patch);
            run_if_full(sparse);
        } else {
            if (sparse->count == GROUP) {
                decode_views(sparse);
            }
            sparse->views[sparse->count++] = (struct list_view){view, vertex};
        }
    } while (directory_continues(&worker->views.table->directory->pages[page++], vertex));
}

static void add_group(struct sparse *sparse, const vertex_t *vertices, size_t members)
{
    struct worker *worker = sparse->worker;
    const struct view_cache *cache = &worker->views.cache;
    const struct directory *directory = worker->views.table->directory;
    vertex_t others[GROUP];
    if (sparse->local && worker->edges.extent == EDGES_ALL && !worker->edges.half_below) {
        members = worker->codec->add_short_lists(&worker->edges, directory, cache, vertices,
                                                 members, others);
        vertices = others;
        run_if_full(sparse);
    }
    /* In a loop of their own, the lookups' cache misses overlap. */
    uint64_t pages[GROUP];
    for (size_t i = 0; i < members; i++) {
        pages[i] = directory_find(directory, vertices[i]);
    }
    for (size_t i = 0; i < members; i++) {
        const struct cached_view *cached = &cache->entries[pages[i] % VIEW_CACHE_SIZE];
        if (vertices[i] - cached->view.first_vertex < cached->plain && sparse->count < GROUP) {
            sparse->views[sparse->count++] = (struct list_view){&cached->view, vertices[i]};
        } else {
            add_any_list(sparse, pages[i], vertices[i]);
        }
    }
    decode_views(sparse);
}

void sparse_forget_views(struct worker *worker)
{
    struct held_views *views = &worker->views;
    for (size_t i = 0; i < COUNT_OF(views->valid); i++) {
        for (; views->valid[i]; views->valid[i] &= views->valid[i] - 1) {
            struct cached_view *cached =
                &views->cache.entries[64 * i + (size_t)__builtin_ctzll(views->valid[i])];
            cached->plain = cached->flat = 0;
        }
    }
}

void sparse_run(struct worker *worker, struct batch *batch)
{
    struct held_views *views = &worker->views;
    const struct chunk_table *table = batch->consumer.needed.table;
    bool weights = batch->step.weights != EDGES_UNWEIGHTED;
    /* A working set must hear of every page in every step. */
    if (table != views->table || weights != views->weights || batch->consumer.working_set.table) {
        sparse_forget_views(worker);
    }
    views->table = table;
    views->weights = weights;

    struct sparse sparse;
    sparse.worker = worker;
    sparse.count = 0;
    sparse.batch = batch;
    sparse.overlay = graph_overlay(batch->graph, batch->step.side);
    sparse.local = batch->context.graph->order != ORDER_DEGREE;
    sparse.work = execute_work(worker, batch, true);
    const struct frontier *active = batch->step.active;
    execute_begin_block(worker, batch);
    for (uint64_t first = 0; first < active->count; first += GROUP) {
        add_group(&sparse, active->list + first, MIN(GROUP, active->count - first));
    }
    execute_run_block(worker, batch, &sparse.work);
}
