/* Encodes lists into a flat page, for pack.h. One thread at a time may use a pack_flat. */
#pragma once

#include "storage/format/format.h"

struct pack_flat {
    unsigned code_size; /* the least with which the lists fit; set it to 0 to give the page up */
    vertex_t centre;
    uint32_t lists;
    uint32_t far[CODING_FLAT_3 + 1]; /* by code size: the distinct neighbours outside the window */
    uint16_t starts[PAGE_MAX_LISTS + 1];
    vertex_t neighbors[PAGE_BYTES / CODING_FLAT_2];
    /* A hash table of the far neighbours. It holds 1 + the entry at which each first occurs. */
    uint16_t known[PAGE_BYTES];
};

/* Starts a page whose neighbours are expected to lie around the vertex `centre`. */
void pack_flat_begin(struct pack_flat *flat, vertex_t centre);
/* Adds a whole list. If it does not fit, the result is false, and the page can then only be
 * written or given up. */
bool pack_flat_add(struct pack_flat *flat, const vertex_t *neighbors, size_t count);
/* Writes the page from its field `base` on. */
void pack_flat_write(const struct pack_flat *flat, uint8_t page[PAGE_BYTES]);
