/* Decodes a page as a version has it: runs of stored lists, and patched ones in between, by rising
 * owner. With its patches a page may not fit one block, so it comes a part at a time. */
#pragma once

#include "base/bitmap.h"
#include "storage/format/codec.h"

struct merge {
    const struct page_view *view;
    const struct patch *patch;
    const struct patch *end;
    uint32_t slot;
};

/* `overlay` may be NULL. */
static inline struct merge merge_open(const struct overlay *overlay, uint64_t page,
                                      const struct page_view *view)
{
    if (!overlay) {
        return (struct merge){.view = view};
    }
    return (struct merge){view, overlay->patches + overlay->first_patch[page],
                          overlay->patches + overlay->first_patch[page + 1], 0};
}

/* Appends the next part to a block that is not codec_full, or returns false at the page's end.
 * `active` is as for codec->add_slots. */
static inline bool merge_next(struct merge *merge, const struct codec *codec, struct edges *edges,
                              const uint64_t *active)
{
    const struct list_page *page = merge->view->page;
    while (merge->patch != merge->end && active && !bitmap_test(active, merge->patch->owner)) {
        merge->patch++;
    }
    uint32_t stop = merge->patch == merge->end
                        ? page->lists
                        : (uint32_t)MIN(merge->patch->owner - page->first_vertex, page->lists);
    if (merge->slot < stop) {
        codec->add_slots(edges, merge->view, active, merge->slot, stop);
        merge->slot = stop;
        return true;
    }
    if (merge->patch == merge->end) {
        return false;
    }
    codec->add_patched(edges, merge->view, merge->patch++);
    merge->slot++;
    return true;
}
