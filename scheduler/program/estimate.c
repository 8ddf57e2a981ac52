#include "scheduler/program/estimate.h"

/* One thread does this while the others wait, so wide frontiers are only sampled. */
#define GRAPH_SAMPLES 4096U

uint64_t estimate_active_edges(const struct directory *directory, const struct frontier *active)
{
    uint64_t edges = 0;
    if (estimate_prefers_list(active, GRAPH_SAMPLES)) {
        for (uint64_t i = 0; i < active->count; i++) {
            const struct page_entry *page =
                &directory->pages[directory_find(directory, active->list[i])];
            do {
                edges += estimate_page_edges(page, 1);
            } while (directory_continues(page++, active->list[i]));
        }
        return edges;
    }
    uint64_t stride = directory->page_count / GRAPH_SAMPLES + 1;
    for (uint64_t page = stride / 2; page < directory->page_count; page += stride) {
        const struct page_entry *entry = &directory->pages[page];
        edges += estimate_page_edges(entry, estimate_count_active(active, entry));
    }
    return edges * stride;
}
