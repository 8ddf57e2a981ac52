#include "storage/graph/writer.h"

#include <errno.h>
#include <math.h>
#include <string.h>
#include <sys/random.h>

#include "base/bitmap.h"
#include "base/file.h"
#include "base/memory.h"
#include "storage/format/manifest.h"
#include "storage/graph/side_writer.h"

/* Partitions are small so that they spread evenly over disks and ranks, but their number is
 * limited. */
#define MIN_PARTITION_PAGES 2048U
#define MAX_PARTITIONS 4096U
#define PARTITIONS_PER_RANK 32U
#define TYPICAL_PAGE_ENTRIES 2048U

struct writer {
    char *folder;
    struct writer_options options;
    struct manifest manifest;
    double weight_sum;
    struct side_writer sides[2];
    struct side_totals {
        uint64_t entries;
        uint64_t owner;
        uint64_t degree;
        uint64_t max_degree;
    } totals[2];

    struct stream_writer keys;
    struct stream_writer text;
    uint64_t ids;
    uint64_t text_size;
    uint64_t order_bytes; /* 0 until the order is written */
};

static bool stores_in_lists(const struct writer *writer)
{
    return writer->options.directed && !writer->options.compact;
}

static bool open_files(struct writer *writer, struct error *error)
{
    const char *folder = writer->folder;
    const struct writer_options *options = &writer->options;
    return file_make_folder(folder, error) &&
           stream_create(&writer->keys, &(struct page_file){.folder = folder, FILE_ID_KEYS},
                         error) &&
           (options->id_type != ID_TEXT ||
            stream_create(&writer->text, &(struct page_file){.folder = folder, FILE_ID_TEXT},
                          error)) &&
           side_writer_open(&writer->sides[SIDE_OUT], folder, SIDE_OUT, options, error) &&
           (!stores_in_lists(writer) ||
            side_writer_open(&writer->sides[SIDE_IN], folder, SIDE_IN, options, error));
}

static bool choose_stamp(struct manifest *manifest, struct error *error)
{
    uint64_t random = 0;
    if (manifest->ranks && getrandom(&random, sizeof random, 0) != sizeof random) {
        return error_system(error, errno, "cannot draw a random number");
    }
    manifest->stamp = manifest->ranks ? random >> 1 | 1 : 0;
    return true;
}

struct writer *writer_open(const char *folder, const struct writer_options *options,
                           struct error *error)
{
    if (options->vertices == 0 || options->vertices > VERTEX_LIMIT) {
        error_set(error, ERROR_INVALID, "a graph has from 1 to %llu vertices",
                  (unsigned long long)VERTEX_LIMIT);
        return NULL;
    }
    struct writer *writer = memory_zeroed(1, sizeof *writer);
    if (!writer || !(writer->folder = memory_copy_string(folder))) {
        error_memory(error);
        writer_close(writer);
        return NULL;
    }
    writer->options = *options;
    if (!options->partition_pages) {
        uint64_t pages = options->expected_entries / TYPICAL_PAGE_ENTRIES;
        uint64_t usual = MAX(MIN_PARTITION_PAGES, pages / MAX_PARTITIONS);
        writer->options.partition_pages =
            options->ranks > 1 ? CLAMP(pages / PARTITIONS_PER_RANK / options->ranks, 1, usual)
                               : usual;
    }
    writer->manifest = (struct manifest){
        .magic = MANIFEST_MAGIC,
        .format = FORMAT_VERSION,
        .vertex_size = sizeof(vertex_t),
        .layout = options->compact ? LAYOUT_COMPACT : LAYOUT_FULL,
        .directed = options->directed,
        .order = (uint8_t)options->order,
        .id_type = (uint8_t)options->id_type,
        .key_size = options->id_type == ID_NUMBER && options->max_id <= UINT32_MAX ? 4 : 8,
        .weight_type = (uint8_t)options->weight_type,
        .whole_weights = true,
        .disks = options->disks == 1 ? 0 : options->disks,
        .version = MAX(options->version, 1),
        .ranks = options->ranks > 1 ? options->ranks : 0,
        .vertices = options->vertices,
        .min_weight = INFINITY,
        .max_weight = -INFINITY,
    };
    if (!choose_stamp(&writer->manifest, error) || !open_files(writer, error)) {
        writer_close(writer);
        return NULL;
    }
    return writer;
}

bool writer_add_number(struct writer *writer, uint64_t id, struct error *error)
{
    if (id > writer->options.max_id) {
        return error_set(error, ERROR_INTERNAL, "an id is above the stated maximum");
    }
    writer->ids++;
    return stream_append(&writer->keys, &id, writer->manifest.key_size, error);
}

bool writer_add_text(struct writer *writer, const char *id, size_t length, struct error *error)
{
    writer->ids++;
    writer->text_size += length;
    return stream_append(&writer->text, id, length, error) &&
           stream_append(&writer->keys, &writer->text_size, sizeof writer->text_size, error);
}

static bool write_order(struct writer *writer, enum file_kind kind, const uint32_t *order,
                        struct error *error)
{
    struct stream_writer stream = {0};
    bool ok = stream_create(&stream, &(struct page_file){.folder = writer->folder, kind}, error) &&
              stream_append(&stream, order, writer->options.vertices * sizeof *order, error) &&
              stream_finish(&stream, &writer->order_bytes, error);
    stream_abandon(&stream);
    return ok;
}

/* Inverts a permutation in place, by following each cycle once and reversing its links. */
static bool invert(uint32_t *order, uint64_t count, struct error *error)
{
    uint64_t *turned = memory_map(bitmap_bytes(count));
    bool ok = turned || error_memory(error);
    for (uint32_t start = 0; ok && start < count; start++) {
        uint32_t from = start;
        uint32_t to = order[start];
        while (ok && !bitmap_test(turned, start)) {
            ok = (to < count && !bitmap_test(turned, to)) ||
                 error_set(error, ERROR_INTERNAL, "the vertex order is no permutation");
            if (ok) {
                uint32_t after = order[to];
                order[to] = from;
                bitmap_set(turned, to);
                from = to;
                to = after;
            }
        }
    }
    memory_unmap(turned, bitmap_bytes(count));
    return ok;
}

bool writer_set_order(struct writer *writer, vertex_t *vertex_of, struct error *error)
{
    return write_order(writer, FILE_ID_VERTICES, vertex_of, error) &&
           invert(vertex_of, writer->options.vertices, error) &&
           write_order(writer, FILE_ID_INDEXES, vertex_of, error);
}

ALWAYS_INLINE void update_weight_stats(struct writer *writer, enum weight_type type,
                                       const vertex_t *owners, const vertex_t *neighbors,
                                       const void *weights, size_t count)
{
    struct manifest *manifest = &writer->manifest;
    double sum = writer->weight_sum;
    for (size_t i = 0; i < count; i++) {
        double weight = facts_weight(type, weights, i);
        if (UNLIKELY(weight < manifest->min_weight)) {
            manifest->min_weight = weight;
            manifest->lightest_source = owners[i];
            manifest->lightest_target = neighbors[i];
        }
        if (UNLIKELY(weight > manifest->max_weight)) {
            manifest->max_weight = weight;
        }
        if (type >= WEIGHT_F32 && manifest->whole_weights && weight != floor(weight)) {
            manifest->whole_weights = false;
        }
        sum += weight;
    }
    writer->weight_sum = sum;
}

/* Returns how many of these entries of a list the layout stores. */
static size_t count_stored(const struct writer *writer, enum side side, vertex_t owner,
                           const vertex_t *neighbors, size_t count)
{
    if (!writer->options.compact || writer->options.directed) {
        return side == SIDE_OUT || !writer->options.compact ? count : 0;
    }
    while (count > 0 && neighbors[count - 1] > owner) {
        count--;
    }
    return count;
}

bool writer_add_edges(struct writer *writer, enum side side, const vertex_t *owners,
                      const vertex_t *neighbors, const void *weights, size_t count,
                      struct error *error)
{
    if (side == SIDE_OUT) {
        uint64_t loops = 0;
        for (size_t i = 0; i < count; i++) {
            loops += owners[i] == neighbors[i];
        }
        writer->manifest.self_loops += loops;
        if (writer->options.weight_type != WEIGHT_NONE) {
            update_weight_stats(writer, writer->options.weight_type, owners, neighbors, weights,
                                count);
        }
    }
    size_t weight_size = facts_weight_size(writer->options.weight_type);
    struct side_totals *totals = &writer->totals[side];
    totals->entries += count;
    for (size_t first = 0, end = 0; first < count; first = end) {
        vertex_t owner = owners[first];
        while (end < count && owners[end] == owner) {
            end++;
        }
        totals->degree = (totals->owner == owner ? totals->degree : 0) + end - first;
        totals->owner = owner;
        totals->max_degree = MAX(totals->max_degree, totals->degree);
        size_t kept = count_stored(writer, side, owner, neighbors + first, end - first);
        if (kept > 0 &&
            !side_writer_add(&writer->sides[side], owner, neighbors + first,
                             weight_size ? (const char *)weights + first * weight_size : NULL, kept,
                             error)) {
            return false;
        }
    }
    return true;
}

static void total_up(struct writer *writer)
{
    struct manifest *manifest = &writer->manifest;
    manifest->bytes += writer->order_bytes + PAGE_BYTES;
    for (int side = SIDE_OUT; side <= SIDE_IN; side++) {
        manifest->sides[side] = writer->sides[side].counts;
        manifest->bytes += writer->sides[side].bytes;
        manifest->max_degree = MAX(manifest->max_degree, writer->totals[side].max_degree);
    }
    manifest->entries = writer->totals[SIDE_OUT].entries;
    manifest->mirrored_entries = manifest->entries - writer->sides[SIDE_OUT].entries;
    manifest->edges =
        manifest->directed ? manifest->entries : (manifest->entries + manifest->self_loops) / 2;
    if (manifest->weight_type == WEIGHT_NONE || manifest->entries == 0) {
        manifest->min_weight = manifest->max_weight = manifest->mean_weight = 1;
    } else {
        double mean = writer->weight_sum / (double)manifest->entries;
        manifest->mean_weight = fmax(manifest->min_weight, fmin(mean, manifest->max_weight));
    }
}

static bool sync_disks(const struct writer *writer, struct error *error)
{
    bool ok = true;
    for (unsigned disk = 1; ok && disk < FACTS_MAX_DISKS; disk++) {
        char path[PATH_MAX];
        ok = !(writer->options.disks >> disk & 1) ||
             (page_disk_path(writer->folder, disk, path, error) && file_sync_folder(path, error));
    }
    return ok;
}

bool writer_commit(struct writer *writer, struct graph_facts *facts, struct error *error)
{
    struct manifest *manifest = &writer->manifest;
    if (writer->ids != manifest->vertices || !writer->order_bytes ||
        (manifest->directed &&
         writer->totals[SIDE_IN].entries != writer->totals[SIDE_OUT].entries)) {
        return error_set(error, ERROR_INTERNAL, "a part of the graph was not written");
    }
    if (!stream_finish(&writer->keys, &manifest->bytes, error) ||
        (manifest->id_type == ID_TEXT && !stream_finish(&writer->text, &manifest->bytes, error)) ||
        !side_writer_finish(&writer->sides[SIDE_OUT], error) ||
        (stores_in_lists(writer) && !side_writer_finish(&writer->sides[SIDE_IN], error)) ||
        !sync_disks(writer, error)) {
        return false;
    }
    total_up(writer);
    *facts = manifest_facts(manifest);
    return manifest_write(writer->folder, manifest, error);
}

void writer_close(struct writer *writer)
{
    if (writer) {
        side_writer_close(&writer->sides[SIDE_OUT]);
        side_writer_close(&writer->sides[SIDE_IN]);
        stream_abandon(&writer->keys);
        stream_abandon(&writer->text);
        memory_free(writer->folder);
        memory_free(writer);
    }
}
