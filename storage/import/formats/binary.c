/* Binary edges, as GridGraph reads them: a 32-bit source and target, and in a triple a 32-bit
 * float, all little-endian, with no header. Any bytes could be such edges, so the user must name
 * the format. */
#include <inttypes.h>

#include "storage/import/formats/common/declared.h"
#include "storage/import/formats/formats.h"

/* A whole number of pairs and of triples. */
#define CHUNK_BYTES (24 * 8192)

struct record {
    uint32_t source;
    uint32_t target;
    float weight;
};

static bool is_triples(const struct import_layout *layout)
{
    return layout->reader == &binary_triples_reader;
}

static bool begin(const struct import_sample *sample, struct import_layout *layout,
                  struct error *error)
{
    return declared_set_weighted(sample, is_triples(layout), layout, error);
}

static bool refuse(struct edge_sink *sink, uint64_t offset, const char *cause)
{
    return error_set(&sink->error, ERROR_INVALID, "%.200s, byte %" PRIu64 ": %s", sink->name,
                     offset, cause);
}

/* Text is unlikely to be real edges: as ids, its bytes would all be above 150 million. */
static bool is_text(const char *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if ((bytes[i] < ' ' || bytes[i] > '~') && (!bytes[i] || !strchr("\t\r\n", bytes[i]))) {
            return false;
        }
    }
    return memchr(bytes, '\n', count) != NULL;
}

static bool add_record(const struct import_layout *layout, struct edge_sink *sink,
                       struct record record, uint64_t offset)
{
    if (layout->weighted && !isnormal(record.weight) && record.weight != 0) {
        return refuse(sink, offset,
                      isfinite(record.weight)
                          ? "the weight seems to be an integer, not a float; pass --format "
                            "binary-pairs if there are no weights, or write them as floats"
                          : "the weight is not finite; mend it, or pass --weight-column none");
    }
    return declared_edge(sink, record.source, record.target, record.weight + 0.0);
}

static bool read_records(const struct import_layout *layout, struct lines *lines,
                         struct edge_sink *sink)
{
    size_t size = is_triples(layout) ? sizeof(struct record) : offsetof(struct record, weight);
    char *chunk = sink->state;
    size_t count = CHUNK_BYTES;
    for (uint64_t offset = 0; count == CHUNK_BYTES; offset += count) {
        if (!lines_read_bytes(lines, chunk, CHUNK_BYTES, &count, &sink->error)) {
            return false;
        }
        if (offset == 0 && is_text(chunk, count)) {
            return refuse(sink, 0, "this is text, not binary edges; leave out --format");
        }
        for (size_t at = 0; at + size <= count; at += size, sink->line++) {
            struct record record = {.weight = 1};
            memcpy(&record, chunk + at, offsetof(struct record, weight));
            if (layout->weighted) {
                memcpy(&record, chunk + at, sizeof record);
            }
            if (!add_record(layout, sink, record, offset + at)) {
                return false;
            }
        }
        if (count % size != 0) {
            return refuse(sink, offset + count - count % size,
                          "the file ends within an edge; it is cut short, or --format is wrong: "
                          "binary-pairs take 8 bytes each, binary-triples 12");
        }
    }
    return true;
}

const struct import_reader binary_pairs_reader = {
    .name = "binary-pairs",
    .aliases = {"binary", "pairs"},
    .raw = true,
    .state_size = CHUNK_BYTES,
    .begin = begin,
    .read = read_records,
};

const struct import_reader binary_triples_reader = {
    .name = "binary-triples",
    .aliases = {"binary-weighted", "triples"},
    .raw = true,
    .state_size = CHUNK_BYTES,
    .begin = begin,
    .read = read_records,
};
