/* Encodes sorted lists into one list page. One thread at a time may use a pack. Nothing here
 * allocates.
 *
 * A flat page is much faster to decode where lists are short, and a gap page is smaller where they
 * are long. So each list is added to both forms while it fits both, and the page is written flat
 * unless that would waste space. */
#pragma once

#include "storage/format/pack_flat.h"

struct pack {
    enum list_coding coding; /* of its gap pages */
    uint32_t max_entries;
    uint32_t worth_flat; /* a full flat page is written if its lists take so many bytes as gaps */
    vertex_t first_vertex;
    uint32_t lists;
    uint32_t entries;
    bool gaps_fit; /* all lists so far fit a gap page, whose form is in the fields below */
    uint32_t used; /* bytes of `data` */
    uint8_t flags;
    struct page_slot slots[PAGE_MAX_LISTS];
    uint8_t data[PAGE_BYTES + 8];
    struct pack_flat flat;
};

void pack_init(struct pack *pack, enum vertex_order order, enum weight_type weights);

/* Adds the list of `owner`, which must be the vertex after the page's last owner. Returns false if
 * the page must be finished first, which never happens with an empty page. Otherwise sets `*taken`
 * to the number of neighbours added. If that is less than `count`, finish the page and add the rest
 * to the next one. */
bool pack_add(struct pack *pack, vertex_t owner, const vertex_t *neighbors, size_t count,
              size_t *taken);

/* Writes the page, except for its checksum, and its directory record. Then starts the next page. */
void pack_finish(struct pack *pack, uint8_t page[PAGE_BYTES], struct directory_record *record);
