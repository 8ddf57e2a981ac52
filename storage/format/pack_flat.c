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
}

bool pack_flat_add(struct pack_flat *flat, const vertex_t *neighbors, size_t count)
{
    size_t entries = flat->starts[flat->lists] + count;
    if (!flat->code_size || flat->lists == PAGE_MAX_LISTS || entries > COUNT_OF(flat->neighbors)) {
        return false;
    }
    uint32_t far[COUNT_OF(flat->far)] = {0};
    unsigned fitting = 0;
    for (unsigned size = CODING_FLAT_3; size >= CODING_FLAT_2; size--) {
        vertex_t base = base_for(flat, size);
        far[size] = flat->far[size];
        for (size_t i = 0; i < count; i++) {
            far[size] += neighbors[i] - base >= format_flat_window(size);
        }
        size_t bytes =
            format_flat_codes(flat->lists + 1) + entries * size + far[size] * sizeof(vertex_t);
        fitting = bytes <= PAGE_BYTES ? size : fitting;
    }
    if (!fitting) {
        return false;
    }
    flat->code_size = fitting;
    memcpy(flat->far, far, sizeof far);
    memcpy(flat->neighbors + flat->starts[flat->lists], neighbors, count * sizeof *neighbors);
    flat->starts[++flat->lists] = (uint16_t)entries;
    return true;
}

void pack_flat_write(const struct pack_flat *flat, uint8_t page[PAGE_BYTES])
{
    vertex_t base = base_for(flat, flat->code_size);
    uint32_t window = format_flat_window(flat->code_size);
    memcpy(page + offsetof(struct flat_page, base), &base, sizeof base);
    memcpy(page + offsetof(struct flat_page, starts), flat->starts,
           (flat->lists + 1) * sizeof *flat->starts);
    uint8_t *codes = page + format_flat_codes(flat->lists);
    uint32_t word = PAGE_WORDS;
    for (size_t entry = 0; entry < flat->starts[flat->lists]; entry++) {
        uint32_t code = flat->neighbors[entry] - base;
        if (code >= window) {
            memcpy(page + --word * sizeof(vertex_t), &flat->neighbors[entry], sizeof(vertex_t));
            code = window + word;
        }
        memcpy(codes + entry * flat->code_size, &code, flat->code_size);
    }
}
