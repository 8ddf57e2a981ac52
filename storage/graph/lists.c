#include "storage/graph/lists.h"

#include "base/memory.h"
#include "storage/format/merge.h"
#include "storage/format/stream.h"
#include "storage/graph/store.h"
#include "storage/graph/verify.h"

#define WEIGHT_PAGES (PAGE_MAX_WEIGHT_BYTES / PAGE_PAYLOAD)

struct lists {
    /* The weight pages, then the list page, then a frame for the decoder to read past the end. */
    uint8_t frames[WEIGHT_PAGES + 2][PAGE_BYTES];
    _Atomic uint32_t weight_frames[WEIGHT_PAGES];
    struct edges edges;
    struct stream lists;
    struct stream weights;
    const struct partition *partition; /* the one whose streams are open, or NULL */
    const struct graph_facts *facts;   /* of the store */
    const struct overlay *overlay;
    uint64_t loaded; /* 1 + the number of the page in `frames`, or 0 */
    struct page_view view;
    struct merge merge;
    const struct directory *directory;
    const struct codec *codec;
};

static bool read_page(struct lists *scan, uint64_t number, uint64_t weight_offset,
                      uint64_t weight_bytes, struct error *error)
{
    bool ok = stream_read(&scan->lists, number * PAGE_PAYLOAD,
                          scan->frames[WEIGHT_PAGES] + PAGE_CHECKSUM, PAGE_PAYLOAD, error);
    for (uint32_t frame = 0; ok && frame * PAGE_PAYLOAD < weight_bytes; frame++) {
        uint64_t done = frame * PAGE_PAYLOAD;
        scan->weight_frames[frame] = frame;
        ok = stream_read(&scan->weights, weight_offset + done, scan->frames[frame] + PAGE_CHECKSUM,
                         MIN(PAGE_PAYLOAD, weight_bytes - done), error);
    }
    return ok;
}

static bool check_page(const struct lists *scan, const struct page_entry *entry, uint64_t vertices,
                       struct error *error)
{
    const struct list_page *page = (const void *)scan->frames[WEIGHT_PAGES];
    return (verify_page(page, vertices) && page->first_vertex == entry->first_vertex &&
            page->lists == entry->lists && page->flags == entry->flags &&
            format_entries_before(page, page->lists) == directory_entries(entry)) ||
           error_set(error, ERROR_CORRUPT, "%s is damaged: a page does not match the directory",
                     scan->lists.path);
}

uint64_t lists_memory(void)
{
    return memory_map_cost(sizeof(struct lists));
}

struct lists *lists_open(const struct graph *graph, enum side side, enum simd_level simd,
                         struct error *error)
{
    struct lists *scan = memory_map(sizeof *scan);
    if (!scan) {
        error_memory(error);
        return NULL;
    }
    scan->facts = &graph_store(graph)->facts;
    scan->overlay = graph_overlay(graph, side);
    scan->directory = store_directory(graph_store(graph), side);
    scan->codec = codec_get(simd);
    return scan;
}

static void leave_partition(struct lists *scan)
{
    stream_close(&scan->lists);
    stream_close(&scan->weights);
    scan->partition = NULL;
}

void lists_close(struct lists *lists)
{
    if (lists) {
        leave_partition(lists);
        memory_unmap(lists, sizeof *lists);
    }
}

static bool enter_partition(struct lists *scan, uint64_t page, struct error *error)
{
    const struct partition *partition = scan->partition;
    if (partition && page >= partition->first_page && page < partition->end_page) {
        return true;
    }
    leave_partition(scan);
    for (partition = scan->directory->partitions; page >= partition->end_page;) {
        partition++;
    }
    bool ok = stream_open(&scan->lists, &partition->lists, error) &&
              (scan->facts->weight_type == WEIGHT_NONE ||
               stream_open(&scan->weights, &partition->weights, error));
    scan->partition = ok ? partition : NULL;
    return ok;
}

/* Without `checked`, this reads no weights and relies on the checksum alone, as the engine does. */
static bool load_page(struct lists *scan, uint64_t page, bool checked, struct error *error)
{
    if (!checked && scan->loaded == page + 1) {
        return true;
    }
    scan->loaded = 0;
    if (!enter_partition(scan, page, error)) {
        return false;
    }
    uint64_t size = checked ? facts_weight_size(scan->facts->weight_type) : 0;
    const struct page_entry *entry = &scan->directory->pages[page];
    const struct page_entry *first = &scan->directory->pages[scan->partition->first_page];
    if (!read_page(scan, (uint64_t)(entry - first),
                   (entry->first_entry - first->first_entry) * size,
                   directory_entries(entry) * size, error) ||
        (checked && !check_page(scan, entry, scan->facts->vertices, error))) {
        return false;
    }
    scan->loaded = page + 1;
    scan->view = codec_view((const void *)scan->frames[WEIGHT_PAGES]);
    scan->view.first_piece = entry->first_piece;
    scan->view.weight_frames = scan->weight_frames;
    scan->merge = merge_open(scan->overlay, page, &scan->view);
    return true;
}

/* Decodes the loaded page's next block. Returns false if the page has no more lists. */
static bool decode_block(struct lists *scan)
{
    enum weight_type type = scan->facts->weight_type;
    scan->codec->begin(&scan->edges, EDGES_ALL, type ? EDGES_REALS : EDGES_UNWEIGHTED, type,
                       scan->frames[0]);
    while (!codec_full(&scan->edges) && merge_next(&scan->merge, scan->codec, &scan->edges, NULL)) {
    }
    return scan->edges.lists > 0;
}

static uint64_t entries_before(const struct lists *scan, uint64_t page)
{
    const struct overlay *overlay = scan->overlay;
    int64_t growth = overlay ? overlay->patches[overlay->first_patch[page]].growth_before : 0;
    return scan->directory->pages[page].first_entry + (uint64_t)growth;
}

const struct edges *lists_read(struct lists *lists, uint64_t entry, uint64_t *first_entry,
                               struct error *error)
{
    uint64_t low = 0;
    for (uint64_t high = lists->directory->page_count; high - low > 1;) {
        uint64_t middle = (low + high) / 2;
        *(entries_before(lists, middle) <= entry ? &low : &high) = middle;
    }
    if (!load_page(lists, low, true, error)) {
        return NULL;
    }
    const struct edges *edges = &lists->edges;
    for (*first_entry = entries_before(lists, low); decode_block(lists);
         *first_entry += edges->start[edges->lists]) {
        if (entry < *first_entry + edges->start[edges->lists]) {
            return edges;
        }
    }
    error_set(error, ERROR_CORRUPT, "the graph's directory has fewer edges than its manifest");
    return NULL;
}

/* Decodes the stored list of `owner` on one page. */
static bool decode_one(struct lists *scan, uint64_t page, vertex_t owner, struct error *error)
{
    if (!load_page(scan, page, false, error)) {
        return false;
    }
    uint32_t slot = owner - scan->directory->pages[page].first_vertex;
    scan->codec->begin(&scan->edges, EDGES_ALL, EDGES_UNWEIGHTED, WEIGHT_NONE, NULL);
    scan->codec->add_slots(&scan->edges, &scan->view, NULL, slot, slot + 1);
    return true;
}

bool lists_probe(struct lists *lists, vertex_t owner, vertex_t neighbor, struct lists_spot *spot,
                 struct error *error)
{
    const struct directory *directory = lists->directory;
    const struct edges *edges = &lists->edges;
    *spot = (struct lists_spot){.page = directory_find(directory, owner)};
    if (owner >= directory->vertices) {
        return true;
    }
    uint64_t high = spot->page;
    while (directory_continues(&directory->pages[high++], owner)) {
    }
    while (high - spot->page > 1) {
        uint64_t middle = (spot->page + high) / 2;
        if (!decode_one(lists, middle, owner, error)) {
            return false;
        }
        *(edges->neighbor[0] <= neighbor ? &spot->page : &high) = middle;
    }
    if (!decode_one(lists, spot->page, owner, error)) {
        return false;
    }
    while (spot->place < edges->start[1] && edges->neighbor[spot->place] < neighbor) {
        spot->place++;
    }
    spot->found = spot->place < edges->start[1] && edges->neighbor[spot->place] == neighbor;
    return true;
}

bool lists_scan(const struct graph *graph, enum side side, enum simd_level simd,
                lists_visit_fn *visit, void *context, struct error *error)
{
    struct lists *scan = lists_open(graph, side, simd, error);
    bool ok = scan != NULL;
    for (uint64_t page = 0; ok && page < scan->directory->page_count; page++) {
        ok = load_page(scan, page, true, error);
        while (ok && decode_block(scan)) {
            ok = visit(context, &scan->edges, error);
        }
    }
    lists_close(scan);
    return ok;
}
