#include "storage/format/pack.h"

#include <string.h>

/* A list of up to this many entries is never split. A longer list is split only if at least half
 * this many entries fit on the current page. */
#define SHORT_LIST 128U

struct plan {
    uint32_t first;      /* the first neighbour, coded */
    uint32_t first_size; /* in bytes */
    size_t entries;
    size_t groups;
    uint8_t widths[PAGE_MAX_ENTRIES / GROUP_SIZE];
};

void pack_init(struct pack *pack, enum vertex_order order, enum weight_type weights)
{
    uint32_t size = MAX(facts_weight_size(weights), 1);
    *pack = (struct pack){
        .coding = order == ORDER_DEGREE ? CODING_ABSOLUTE : CODING_RELATIVE,
        /* Id order makes gap pages much smaller than degree order would, which leaves room to
           spend. */
        .worth_flat = order == ORDER_ID ? PAGE_BYTES * 5 / 8 : PAGE_BYTES * 11 / 12,
        .gaps_fit = true,
        .max_entries = MIN(PAGE_MAX_ENTRIES, PAGE_MAX_WEIGHT_BYTES / size),
    };
}

/* Returns the bit width for a group's gaps. `after` points at the neighbour before the group. The
 * decoder loads four bytes for each gap, and gaps of 27, 29, 30 or 31 bits could span five, so
 * those widths are rounded up. */
static unsigned group_width(const vertex_t *after, size_t count)
{
    uint32_t all = 0;
    for (size_t i = 0; i < count; i++) {
        all |= after[i + 1] - after[i] - 1;
    }
    unsigned width = util_bit_length(all);
    return width <= 26 ? width : (unsigned)util_round_up(width, 4);
}

static uint8_t *write_group(uint8_t *out, const vertex_t *after, size_t count, unsigned width)
{
    uint64_t bits = 0;
    unsigned held = 0;
    for (size_t i = 0; i < count; i++) {
        bits |= (uint64_t)(after[i + 1] - after[i] - 1) << held;
        held += width;
        memcpy(out, &bits, sizeof bits);
        out += held / 8;
        bits >>= held & ~7U;
        held &= 7;
    }
    return out + (held > 0);
}

/* Works out how many entries of a non-empty list fit in `room` bytes. */
static void plan_list(const struct pack *pack, vertex_t owner, const vertex_t *neighbors,
                      size_t count, size_t room, struct plan *plan)
{
    uint32_t distance = neighbors[0] - owner;
    plan->first =
        pack->coding == CODING_RELATIVE ? distance << 1 ^ -(distance >> 31) : neighbors[0];
    plan->first_size = (util_bit_length(plan->first | 1) + 7) / 8;
    plan->groups = 0;

    size_t allowed = pack->max_entries - pack->entries;
    size_t size = 1 + plan->first_size;
    plan->entries = size <= room && allowed > 0;
    while (plan->entries > 0 && plan->entries < count) {
        size_t members = MIN(GROUP_SIZE, count - plan->entries);
        unsigned width = group_width(neighbors + plan->entries - 1, members);
        size += (plan->groups > 0) + (members * width + 7) / 8;
        if (size > room || plan->entries + members > allowed) {
            break;
        }
        plan->widths[plan->groups++] = (uint8_t)width;
        plan->entries += members;
    }
}

static uint8_t *write_list(uint8_t *out, const vertex_t *neighbors, const struct plan *plan)
{
    *out++ =
        (uint8_t)((plan->first_size - 1) << TAG_SIZE_SHIFT | (plan->groups ? plan->widths[0] : 0U));
    memcpy(out, &plan->first, sizeof plan->first);
    out += plan->first_size;
    for (size_t group = 1; group < plan->groups; group++) {
        *out++ = plan->widths[group];
    }
    for (size_t group = 0; group < plan->groups; group++) {
        size_t before = group * GROUP_SIZE;
        out = write_group(out, neighbors + before, MIN(GROUP_SIZE, plan->entries - 1 - before),
                          plan->widths[group]);
    }
    return out;
}

static size_t gap_page_size(const struct pack *pack, size_t lists)
{
    return PAGE_INDEX_OFFSET + lists * sizeof(struct page_slot) + pack->used;
}

/* As pack_add, for the gap page. A list is split only if `may_split`. */
static bool add_gaps(struct pack *pack, vertex_t owner, const vertex_t *neighbors, size_t count,
                     bool may_split, size_t *taken)
{
    size_t needed = gap_page_size(pack, pack->lists + 1);
    if (!pack->gaps_fit || needed > PAGE_BYTES) {
        return false;
    }
    uint32_t offset = pack->used;
    *taken = 0;
    if (count > 0) {
        struct plan plan;
        plan_list(pack, owner, neighbors, count, PAGE_BYTES - needed, &plan);
        if (plan.entries < count) {
            if (!may_split || count <= SHORT_LIST || plan.entries < SHORT_LIST / 2) {
                return false;
            }
            pack->flags |= PAGE_CONTINUES;
        }
        pack->used = (uint32_t)(write_list(pack->data + offset, neighbors, &plan) - pack->data);
        *taken = plan.entries;
    }
    pack->slots[pack->lists] =
        (struct page_slot){(uint16_t)offset, (uint16_t)(pack->entries + *taken)};
    return true;
}

bool pack_add(struct pack *pack, vertex_t owner, const vertex_t *neighbors, size_t count,
              size_t *taken)
{
    if (pack->lists == 0) {
        pack->first_vertex = owner;
        pack_flat_begin(&pack->flat, pack->coding == CODING_RELATIVE ? owner : 0);
        /* Trying both forms takes time, and in degree order the first list shows what follows. */
        bool hopeless = pack->coding == CODING_ABSOLUTE && count > GROUP_SIZE;
        pack->flat.code_size = pack->flags || hopeless ? 0 : pack->flat.code_size;
    }
    if (pack_flat_add(&pack->flat, neighbors, count)) {
        pack->gaps_fit = add_gaps(pack, owner, neighbors, count, false, taken);
        *taken = count;
    } else {
        bool stays_flat = pack->flat.code_size &&
                          (!pack->gaps_fit || gap_page_size(pack, pack->lists) >= pack->worth_flat);
        if (stays_flat || !add_gaps(pack, owner, neighbors, count, true, taken)) {
            return false;
        }
        pack->flat.code_size = 0;
    }
    pack->lists++;
    pack->entries += (uint32_t)*taken;
    return true;
}

static void write_gap_page(struct pack *pack, uint8_t page[PAGE_BYTES])
{
    size_t index_size = pack->lists * sizeof(struct page_slot);
    for (uint32_t i = 0; i < pack->lists; i++) {
        pack->slots[i].offset += (uint16_t)(PAGE_INDEX_OFFSET + index_size);
    }
    memcpy(page + PAGE_INDEX_OFFSET, pack->slots, index_size);
    memcpy(page + PAGE_INDEX_OFFSET + index_size, pack->data, pack->used);
}

void pack_finish(struct pack *pack, uint8_t page[PAGE_BYTES], struct directory_record *record)
{
    struct list_page header = {
        .first_vertex = pack->first_vertex,
        .lists = (uint16_t)pack->lists,
        .flags = pack->flags,
        .coding = (uint8_t)(pack->flat.code_size ? pack->flat.code_size : pack->coding),
    };
    memset(page, 0, PAGE_BYTES);
    memcpy(page, &header, offsetof(struct list_page, slots));
    if (pack->flat.code_size) {
        pack_flat_write(&pack->flat, page);
    } else {
        write_gap_page(pack, page);
    }
    *record = (struct directory_record){pack->first_vertex, (uint16_t)pack->lists,
                                        (uint16_t)pack->entries, pack->flags};

    pack->flags = pack->flags & PAGE_CONTINUES ? PAGE_CONTINUED : 0;
    pack->lists = pack->entries = pack->used = 0;
    pack->gaps_fit = true;
}
