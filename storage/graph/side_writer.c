#include "storage/graph/side_writer.h"

#include <string.h>

static bool open_partition(struct side_writer *writer, struct error *error)
{
    writer->file = page_partition(writer->file.folder, writer->file.side,
                                  writer->counts.partitions++, writer->options->disks);
    writer->partition_pages = 0;
    if (!stream_create(&writer->lists, &writer->file, error)) {
        return false;
    }
    writer->file.kind = FILE_WEIGHTS;
    return writer->options->weight_type == WEIGHT_NONE ||
           stream_create(&writer->weights, &writer->file, error);
}

static bool finish_page(struct side_writer *writer, struct error *error)
{
    uint8_t page[PAGE_BYTES];
    struct directory_record record;
    pack_finish(&writer->pack, page, &record);
    if (writer->partition_pages++ == 0) {
        record.flags |= PAGE_OPENS_PARTITION;
    }
    writer->counts.pages++;
    return stream_append(&writer->lists, page + PAGE_CHECKSUM, PAGE_PAYLOAD, error) &&
           stream_append(&writer->directory, &record, sizeof record, error);
}

static bool sync_previous(struct side_writer *writer, struct error *error)
{
    return stream_sync(&writer->unsynced[0], error) && stream_sync(&writer->unsynced[1], error);
}

/* The partition is not synced yet, so that the disk writes it while the next one is packed. */
static bool finish_partition(struct side_writer *writer, struct error *error)
{
    return finish_page(writer, error) && sync_previous(writer, error) &&
           stream_end(&writer->lists, &writer->bytes, &writer->unsynced[0], error) &&
           (writer->options->weight_type == WEIGHT_NONE ||
            stream_end(&writer->weights, &writer->bytes, &writer->unsynced[1], error));
}

/* Packs the buffered entries of the current list: all of them if the list is `complete`, and
 * otherwise only full pages. */
static bool pack_held(struct side_writer *writer, bool complete, struct error *error)
{
    size_t done = 0;
    while (complete || writer->held - done > PAGE_MAX_ENTRIES) {
        size_t taken;
        if (pack_add(&writer->pack, (vertex_t)writer->owner, writer->neighbors + done,
                     writer->held - done, &taken)) {
            done += taken;
            if (done == writer->held) {
                break;
            }
        }
        if (!finish_page(writer, error)) {
            return false;
        }
    }
    writer->held -= done;
    memmove(writer->neighbors, writer->neighbors + done, writer->held * sizeof(vertex_t));
    return true;
}

/* Ends the current list, and gives an empty list to each further vertex before `owner`. */
static bool move_to(struct side_writer *writer, uint64_t owner, struct error *error)
{
    while (writer->owner < owner) {
        if (!pack_held(writer, true, error)) {
            return false;
        }
        writer->owner++;
        bool full = writer->partition_pages + 1 >= writer->options->partition_pages &&
                    writer->partition_pages > 0;
        if (full && writer->owner < writer->options->vertices &&
            !(finish_partition(writer, error) && open_partition(writer, error))) {
            return false;
        }
    }
    return true;
}

/* Adds neighbours to the current list. They are checked here, because the decoder trusts what is
 * stored. */
static bool extend(struct side_writer *writer, const vertex_t *neighbors, size_t count,
                   struct error *error)
{
    bool rising = writer->held == 0 || writer->neighbors[writer->held - 1] < neighbors[0];
    for (size_t i = 1; i < count; i++) {
        rising &= neighbors[i - 1] < neighbors[i];
    }
    if (!rising || neighbors[count - 1] >= writer->options->vertices) {
        return error_set(error, ERROR_INTERNAL, "a list is unsorted or out of range");
    }
    writer->entries += count;
    while (count > 0) {
        size_t part = MIN(count, COUNT_OF(writer->neighbors) - writer->held);
        memcpy(writer->neighbors + writer->held, neighbors, part * sizeof(vertex_t));
        writer->held += part;
        neighbors += part;
        count -= part;
        if (writer->held == COUNT_OF(writer->neighbors) && !pack_held(writer, false, error)) {
            return false;
        }
    }
    return true;
}

bool side_writer_open(struct side_writer *writer, const char *folder, enum side side,
                      const struct writer_options *options, struct error *error)
{
    writer->options = options;
    writer->file = (struct page_file){folder, FILE_DIRECTORY, .side = side};
    pack_init(&writer->pack, options->order, options->weight_type);
    return stream_create(&writer->directory, &writer->file, error) && open_partition(writer, error);
}

bool side_writer_add(struct side_writer *writer, vertex_t owner, const vertex_t *neighbors,
                     const void *weights, size_t count, struct error *error)
{
    if (owner < writer->owner || owner >= writer->options->vertices) {
        return error_set(error, ERROR_INTERNAL, "lists are unsorted or out of range");
    }
    return move_to(writer, owner, error) && extend(writer, neighbors, count, error) &&
           stream_append(&writer->weights, weights,
                         count * facts_weight_size(writer->options->weight_type), error);
}

bool side_writer_finish(struct side_writer *writer, struct error *error)
{
    return move_to(writer, writer->options->vertices, error) && finish_partition(writer, error) &&
           sync_previous(writer, error) && stream_finish(&writer->directory, &writer->bytes, error);
}

void side_writer_close(struct side_writer *writer)
{
    stream_abandon(&writer->lists);
    stream_abandon(&writer->weights);
    stream_abandon(&writer->directory);
    stream_close(&writer->unsynced[0]);
    stream_close(&writer->unsynced[1]);
}
