#include "storage/lists.h"

#include "base/memory.h"
#include "storage/codec.h"
#include "storage/directory.h"
#include "storage/stream.h"
#include "storage/verify.h"

#define WEIGHT_PAGES (PAGE_MAX_WEIGHT_BYTES / PAGE_PAYLOAD)

struct scan {
    /* The weights, the list page, and room for the decoder to overrun. */
    uint8_t frames[WEIGHT_PAGES + 2][PAGE_BYTES];
    _Atomic uint32_t weight_frames[WEIGHT_PAGES];
    struct edges edges;
    struct stream lists;
    struct stream weights;
};

static bool read_page(struct scan *scan, uint64_t number, uint64_t weight_offset,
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

static bool check_page(const struct scan *scan, const struct page_entry *entry, uint64_t vertices,
                       struct error *error)
{
    const struct list_page *page = (const void *)scan->frames[WEIGHT_PAGES];
    return (verify_page(page, vertices) && page->first_vertex == entry->first_vertex &&
            page->lists == entry->lists && page->flags == entry->flags &&
            page->slots[page->lists].end == directory_entries(entry)) ||
           error_set(error, ERROR_CORRUPT, "%s is damaged: a page does not match the directory",
                     scan->lists.path);
}

bool lists_scan(const struct graph *graph, enum side side, enum simd_level simd,
                lists_visit_fn *visit, void *context, struct error *error)
{
    const struct directory *directory = graph_directory(graph, side);
    const struct codec *codec = codec_get(simd);
    enum weight_type type = graph_facts(graph)->weight_type;
    uint64_t size = facts_weight_size(type);
    struct scan *scan = memory_map(sizeof *scan);
    bool ok = scan || error_memory(error);
    for (uint64_t i = 0; ok && i < directory->partition_count; i++) {
        const struct partition *partition = &directory->partitions[i];
        const struct page_entry *first = &directory->pages[partition->first_page];
        ok = stream_open(&scan->lists, &partition->lists, error) &&
             (!size || stream_open(&scan->weights, &partition->weights, error));
        for (uint64_t page = 0; ok && page < partition->end_page - partition->first_page; page++) {
            ok = read_page(scan, page, (first[page].first_entry - first->first_entry) * size,
                           directory_entries(&first[page]) * size, error) &&
                 check_page(scan, &first[page], graph_facts(graph)->vertices, error);
            if (ok) {
                struct page_view view = {(const void *)scan->frames[WEIGHT_PAGES],
                                         first[page].first_piece, scan->weight_frames, 0};
                codec->begin(&scan->edges, EDGES_ALL, size ? EDGES_REALS : EDGES_UNWEIGHTED, type,
                             scan->frames[0]);
                codec->add_page(&scan->edges, &view, NULL);
                ok = visit(context, &scan->edges, error);
            }
        }
        stream_close(&scan->lists);
        stream_close(&scan->weights);
    }
    memory_unmap(scan, sizeof *scan);
    return ok;
}
