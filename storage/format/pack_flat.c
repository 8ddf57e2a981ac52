#include "storage/format/pack_flat.h"

#include <string.h>

static_assert((PAGE_BYTES - PAGE_INDEX_OFFSET) / CODING_FLAT_2 * sizeof(double) <=
                  PAGE_MAX_WEIGHT_BYTES,
              "a flat page never has too many weights");

static vertex_t base_for(const struct pack_flat *flat, unsigned code_size)
{
    return flat->centre - MIN(flat->centre, format_flat_window(code_size) / 2);
}

void pack_flat_begin(struct pack_flat *flat, vertex_t centre)
{
    flat->code_size = CODING_FLAT_2;
    flat->centre = centre;
    flat->lists = flat->starts[0] = 0;
    memset(flat->far, 0, sizeof flat->far);
    memset(flat->known, 0, sizeof flat->known);
}

/* Finds the place in `known` that has the neighbour, or is free for it. */
static size_t find_known(const struct pack_flat *flat, vertex_t neighbor)
{
    size_t place = util_mix(neighbor) % COUNT_OF(flat->known);
    while (flat->known[place] && flat->neighbors[flat->known[place] - 1] != neighbor) {
        place = (place + 1) % COUNT_OF(flat->known);
    }
    return place;
}

static bool is_far(const struct pack_flat *flat, unsigned code_size, vertex_t neighbor)
{
    return neighbor - base_for(flat, code_size) >= format_flat_window(code_size);
}

bool pack_flat_add(struct pack_flat *flat, const vertex_t *neighbors, size_t count)
{
    size_t first = flat->starts[flat->lists];
    size_t entries = first + count;
    if (!flat->code_size || flat->lists == PAGE_MAX_LISTS || entries > COUNT_OF(flat->neighbors)) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        vertex_t neighbor = flat->neighbors[first + i] = neighbors[i];
        /* The wider window contains the narrower one. */
        uint16_t *known =
            is_far(flat, CODING_FLAT_2, neighbor) ? &flat->known[find_known(flat, neighbor)] : NULL;
        if (known && !*known) {
            *known = (uint16_t)(first + i + 1);
            flat->far[CODING_FLAT_2]++;
            flat->far[CODING_FLAT_3] += is_far(flat, CODING_FLAT_3, neighbor);
        }
    }
    for (unsigned size = flat->code_size; size <= CODING_FLAT_3; size++) {
        if (format_flat_codes(flat->lists + 1) + entries * size +
                flat->far[size] * sizeof(vertex_t) <=
            PAGE_BYTES) {
            flat->code_size = size;
            flat->starts[++flat->lists] = (uint16_t)entries;
            return true;
        }
    }
    return false;
}

void pack_flat_write(const struct pack_flat *flat, uint8_t page[PAGE_BYTES])
{
    vertex_t base = base_for(flat, flat->code_size);
    memcpy(page + offsetof(struct flat_page, base), &base, sizeof base);
    memcpy(page + offsetof(struct flat_page, starts), flat->starts,
           (flat->lists + 1) * sizeof *flat->starts);
    uint32_t codes[COUNT_OF(flat->neighbors)];
    uint32_t word = PAGE_WORDS;
    for (size_t entry = 0; entry < flat->starts[flat->lists]; entry++) {
        vertex_t neighbor = flat->neighbors[entry];
        codes[entry] = neighbor - base;
        if (is_far(flat, flat->code_size, neighbor)) {
            size_t earliest = flat->known[find_known(flat, neighbor)] - 1U;
            if (earliest == entry) {
                memcpy(page + --word * sizeof neighbor, &neighbor, sizeof neighbor);
                codes[entry] = format_flat_window(flat->code_size) + word;
            }
            codes[entry] = codes[earliest];
        }
        memcpy(page + format_flat_codes(flat->lists) + entry * flat->code_size, &codes[entry],
               flat->code_size);
    }
}
