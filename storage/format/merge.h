/* Decodes a list page with an overlay's patches applied. The output is runs of stored lists with
 * the patched lists between them, in ascending order of owner. A patched page may not fit in one
 * block, so it is decoded a part at a time. A merge belongs to one thread, and borrows the view and
 * overlay. */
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

/* Appends the page's next part to a block that is not codec_full. Returns false at the end of the
 * page. `active` is as for codec->add_slots. */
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
