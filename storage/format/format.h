/* The on-disk structures, which docs/format.md describes. Everything is little-endian. */
#pragma once

#include <assert.h>

#include "base/util.h"
#include "storage/format/facts.h"

/* The format in which graphs are written. Results and checkpoints still carry the first format's
 * number, since any release can read them. */
#define FORMAT_VERSION 2
#define FORMAT_OF_RESULTS 1

/* Every file is a sequence of pages. Each page is a checksum followed by a payload. */
#define PAGE_BYTES 4096U
#define PAGE_CHECKSUM 8U
#define PAGE_PAYLOAD (PAGE_BYTES - PAGE_CHECKSUM)

/* The kind is mixed into each checksum, so that a page in the wrong file fails its check. */
enum file_kind {
    FILE_MANIFEST = 1,
    FILE_ID_KEYS,
    FILE_ID_TEXT,
    FILE_ID_VERTICES,
    FILE_ID_INDEXES,
    FILE_DIRECTORY,
    FILE_LISTS,
    FILE_WEIGHTS,
    FILE_RESULT,
    FILE_CHECKPOINT,
    FILE_CHANGES,
};

#define GROUP_SIZE 16U
#define PAGE_MAX_ENTRIES 8192U
#define PAGE_MAX_LISTS 1018U
/* Limits the buffer space that one list page and its weights need. */
#define PAGE_MAX_WEIGHT_BYTES (4 * PAGE_PAYLOAD)

enum page_flags {
    PAGE_CONTINUED = 1,       /* its first list began on an earlier page */
    PAGE_CONTINUES = 2,       /* its last list continues on the next page */
    PAGE_OPENS_PARTITION = 4, /* in the directory only */
};

/* How a page's neighbours are written. */
enum list_coding {
    /* A gap page has each list's first neighbour, and then the gaps between neighbours. */
    CODING_ABSOLUTE,
    CODING_RELATIVE, /* the first neighbour is a zigzag distance from the list's owner */
    /* A flat page has a code of the same size for every entry. The coding is that size in bytes. */
    CODING_FLAT_2,
    CODING_FLAT_3,
};

struct page_slot {
    uint16_t offset; /* of the list's bytes, from the start of the page */
    uint16_t end;    /* the number of entries in this list and those before it */
};

/* A gap page. The fields before `slots` are those of a flat page too. */
struct list_page {
    uint64_t checksum;
    uint64_t first_vertex;
    uint16_t lists;
    uint8_t flags;
    uint8_t coding;
    struct page_slot slots[]; /* slots[0] is zero; list i has slots[i + 1] */
};

#define PAGE_INDEX_OFFSET 24U
static_assert(offsetof(struct list_page, slots[1]) == PAGE_INDEX_OFFSET, "page layout");
static_assert((PAGE_BYTES - PAGE_INDEX_OFFSET) / sizeof(struct page_slot) == PAGE_MAX_LISTS, "");

/* A list starts with a tag: its first group's width, and the size of its first neighbour. */
#define TAG_WIDTH_MASK 63U
#define TAG_SIZE_SHIFT 6U

/* A flat page holds only whole lists. Their codes follow `starts`, end to end. A code below
 * format_flat_window is the neighbour's distance above `base`. Any other code, less the window, is
 * the index of the 32-bit word of the page that holds the neighbour. */
struct flat_page {
    uint64_t checksum;
    uint64_t first_vertex;
    uint16_t lists;
    uint8_t flags;
    uint8_t coding;
    uint32_t base;
    uint16_t starts[]; /* list i has the entries [starts[i], starts[i + 1]) */
};

#define PAGE_WORDS (PAGE_BYTES / 4)

static inline bool format_is_flat(const struct list_page *page)
{
    return page->coding >= CODING_FLAT_2;
}

static inline uint32_t format_flat_window(unsigned code_size)
{
    return (1U << 8 * code_size) - PAGE_WORDS;
}

/* Where the codes begin on a flat page of so many lists. */
static inline size_t format_flat_codes(size_t lists)
{
    return offsetof(struct flat_page, starts) + (lists + 1) * sizeof(uint16_t);
}

/* The entries of a page's lists before `slot`. */
static inline uint32_t format_entries_before(const struct list_page *page, size_t slot)
{
    return format_is_flat(page) ? ((const struct flat_page *)page)->starts[slot]
                                : page->slots[slot].end;
}

struct directory_record {
    uint64_t first_vertex;
    uint16_t lists;
    uint16_t entries;
    uint32_t flags;
};

enum change_kind {
    CHANGE_ADD,
    CHANGE_WEIGH,
    CHANGE_REMOVE,
};

struct change_record {
    uint64_t page; /* the page of the list, or of the piece that is changed */
    uint32_t owner;
    uint32_t neighbor;
    double weight;
    uint32_t place; /* the entry's index within that list or piece */
    uint32_t kind;
};

/* An overlay's limits: entries added to one list or piece, changes to a side, and added
 * vertices. */
#define PATCH_MAX_ADDED 8192U
#define OVERLAY_MAX_CHANGES (1U << 30)
#define OVERLAY_MAX_VERTICES (1U << 18)

#define MANIFEST_MAGIC "GSGRAPH"

enum graph_layout {
    LAYOUT_FULL,    /* both directions of every edge */
    LAYOUT_COMPACT, /* out-lists only; if undirected, only neighbours up to the owner */
};

struct manifest {
    char magic[8];
    uint32_t format;
    uint8_t vertex_size; /* bytes in a vertex number */
    uint8_t layout;
    uint8_t directed;
    uint8_t order;
    uint8_t id_type;
    uint8_t key_size; /* bytes in an entry of ids.keys */
    uint8_t weight_type;
    uint8_t whole_weights;
    uint32_t disks; /* a bit for each disk that gets partitions; 0 stands for 1 */
    uint64_t version;
    uint64_t vertices;
    uint64_t edges;
    uint64_t entries;
    uint64_t self_loops;
    uint64_t max_degree;
    uint64_t bytes;
    double min_weight;
    double max_weight;
    double mean_weight;
    uint64_t lightest_source;
    uint64_t lightest_target;
    struct manifest_side {
        uint64_t partitions;
        uint64_t pages;
    } sides[2];
    uint64_t mirrored_entries; /* how many of `entries` the compact layout omits */

    /* These three are zero unless the version is an overlay. */
    char base[FACTS_NAME_SIZE];
    uint64_t base_vertices;
    uint64_t changes[2];

    uint64_t ranks; /* the MPI ranks that share the partitions; 0 stands for 1 */
    uint64_t stamp; /* if distributed: a random name for the graph, below 2^63 and not 0 */
};

static_assert(sizeof(struct manifest) == 224, "manifest layout");

#define RESULT_MAGIC "GSRESLT"

struct result_header {
    char magic[8];
    uint32_t format;
    uint8_t type;      /* enum value_type */
    uint8_t shape;     /* enum memory_result_shape */
    uint16_t labelled; /* 1 if the rows are followed by a uint64_t length and that many bytes */
    uint64_t rows;
    uint64_t stored; /* values or sparse rows that follow */
};

struct sparse_row {
    uint64_t id_index;
    double value;
};

#define CHECKPOINT_MAGIC "GSCHECK"

struct checkpoint_header {
    char magic[8];
    uint32_t format;
    uint32_t value_size; /* a value for each vertex follows, by number */
    uint64_t vertices;
    uint64_t fingerprint; /* of the job's arguments and its graph */
    uint64_t steps;
    double carried;
};
