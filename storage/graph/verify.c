#include "storage/graph/verify.h"

#include <string.h>

#include "storage/graph/lists.h"

#define ID_BLOCK 1022U

/* The caller has made sure that the bits lie within the page. */
static uint32_t read_bits(const uint8_t *bytes, size_t first, unsigned count)
{
    uint64_t word = 0;
    memcpy(&word, bytes + first / 8, (first % 8 + count + 7) / 8);
    return (uint32_t)(word >> first % 8 & (((uint64_t)1 << count) - 1));
}

/* This shares no code with the decoder, which trusts its input. */
static bool verify_list(const struct list_page *page, size_t slot, uint64_t vertices)
{
    const uint8_t *bytes = (const uint8_t *)page;
    size_t gaps = (size_t)(page->slots[slot + 1].end - page->slots[slot].end - 1);
    size_t offset = page->slots[slot + 1].offset;
    size_t size = (bytes[offset] >> TAG_SIZE_SHIFT) + 1U;
    size_t bit = 8 * (offset + size + MAX(util_divide_up(gaps, GROUP_SIZE), 1));
    if (bit > 8 * PAGE_BYTES) {
        return false;
    }
    uint64_t neighbor = read_bits(bytes, 8 * (offset + 1), 8 * (unsigned)size);
    if (page->coding == CODING_RELATIVE) {
        neighbor = (uint32_t)(page->first_vertex + slot + (neighbor >> 1 ^ -(neighbor & 1)));
    }
    /* The decoder looks the first width up even if there are no gaps. */
    unsigned width = bytes[offset] & TAG_WIDTH_MASK;
    for (size_t gap = 0; gap < gaps; gap++, bit += width) {
        width = gap < GROUP_SIZE ? width : bytes[offset + size + gap / GROUP_SIZE];
        if ((width > 26 && width != 28 && width != 32) || bit + width > 8 * PAGE_BYTES) {
            return false;
        }
        neighbor += (uint64_t)read_bits(bytes, bit, width) + 1;
    }
    return width <= 32 && neighbor < vertices;
}

static bool verify_gap_page(const struct list_page *page, uint64_t vertices)
{
    for (size_t slot = 0; slot < page->lists; slot++) {
        const struct page_slot *before = &page->slots[slot];
        bool empty = before[1].end == before->end;
        if (before[1].end < before->end || before[1].offset > PAGE_BYTES - !empty ||
            (!empty && !verify_list(page, slot, vertices))) {
            return false;
        }
    }
    return true;
}

static vertex_t read_flat_entry(const struct flat_page *page, size_t entry)
{
    const uint8_t *bytes = (const uint8_t *)page;
    uint32_t window = format_flat_window(page->coding);
    uint32_t code = read_bits(bytes, 8 * (format_flat_codes(page->lists) + entry * page->coding),
                              8U * page->coding);
    return code < window ? page->base + code : read_bits(bytes, (size_t)32 * (code - window), 32);
}

static bool verify_flat_page(const struct flat_page *page, uint64_t vertices)
{
    size_t room = (PAGE_BYTES - format_flat_codes(page->lists)) / page->coding;
    for (size_t slot = 0; slot < page->lists; slot++) {
        if (page->starts[slot + 1] < page->starts[slot] || page->starts[slot + 1] > room) {
            return false;
        }
        uint64_t least = 0;
        for (size_t entry = page->starts[slot]; entry < page->starts[slot + 1]; entry++) {
            uint64_t neighbor = read_flat_entry(page, entry);
            if (neighbor < least || neighbor >= vertices) {
                return false;
            }
            least = neighbor + 1;
        }
    }
    return page->flags == 0;
}

bool verify_page(const struct list_page *page, uint64_t vertices)
{
    if (page->lists < 1 || page->lists > PAGE_MAX_LISTS || page->coding > CODING_FLAT_3 ||
        page->first_vertex >= vertices || page->lists > vertices - page->first_vertex ||
        format_entries_before(page, 0) != 0 ||
        format_entries_before(page, page->lists) > PAGE_MAX_ENTRIES) {
        return false;
    }
    return format_is_flat(page) ? verify_flat_page((const struct flat_page *)page, vertices)
                                : verify_gap_page(page, vertices);
}

static bool check_cancel(const _Atomic bool *cancel, struct error *error)
{
    return !*cancel || error_set(error, ERROR_CONFLICT, "the check was cancelled");
}

static bool visit_page(void *cancel, const struct edges *edges, struct error *error)
{
    (void)edges;
    return check_cancel(cancel, error);
}

/* Reads all the id files, which verifies the checksum of each page. */
static bool verify_ids(const struct ids *ids, const _Atomic bool *cancel, struct error *error)
{
    struct text names = {0};
    bool ok = true;
    for (uint64_t first = 0; ok && first < ids_count(ids); first += ID_BLOCK) {
        uint32_t numbers[ID_BLOCK];
        size_t count = MIN(ID_BLOCK, ids_count(ids) - first);
        ok = check_cancel(cancel, error) &&
             ids_read_vertices(ids, (id_index_t)first, count, numbers, error) &&
             ids_read_id_indexes(ids, (vertex_t)first, count, numbers, error);
        /* A text id may take 64 KiB. */
        size_t ends[ID_BLOCK];
        size_t part = ids_type(ids) == ID_TEXT ? 8 : ID_BLOCK;
        for (size_t done = 0; ok && done < count; done += part) {
            text_clear(&names);
            ok = ids_read_names(ids, (id_index_t)(first + done), MIN(part, count - done), &names,
                                ends, error);
        }
    }
    text_free(&names);
    return ok;
}

bool verify_graph(const char *folder, struct budget *budget, const _Atomic bool *cancel,
                  struct error *error)
{
    enum simd_level simd = cpu_simd_level();
    struct graph *graph = graph_open_afresh(folder, budget, error);
    bool ok = graph && verify_ids(graph_ids(graph), cancel, error) &&
              lists_scan(graph, SIDE_OUT, simd, visit_page, (void *)cancel, error) &&
              (facts_last_side(graph_facts(graph)) == SIDE_OUT ||
               lists_scan(graph, SIDE_IN, simd, visit_page, (void *)cancel, error));
    graph_release(graph);
    return ok;
}
