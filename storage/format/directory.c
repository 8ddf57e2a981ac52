#include "storage/format/directory.h"

#include "base/memory.h"
#include "storage/format/stream.h"

#define RECORD_BLOCK 1024U

static uint64_t jump_count(const struct manifest *manifest)
{
    return ((manifest->vertices - 1) >> DIRECTORY_JUMP_SHIFT) + 2;
}

uint64_t directory_memory(const struct manifest *manifest, enum side side)
{
    const struct manifest_side *counts = &manifest->sides[side];
    return (counts->pages + 1) * (sizeof(struct page_entry) + sizeof(struct split)) +
           counts->partitions * sizeof(struct partition) + jump_count(manifest) * sizeof(uint64_t);
}

/* Whether `record` is a valid successor of the pages read so far. `next` is their sentinel. */
static bool follows(const struct directory *directory, const struct page_entry *next,
                    const struct directory_record *record, const struct manifest *manifest,
                    enum side side)
{
    bool continued = record->flags & PAGE_CONTINUED;
    bool opens = record->flags & PAGE_OPENS_PARTITION;
    return record->first_vertex == next->first_vertex && record->lists >= 1 &&
           record->lists <= PAGE_MAX_LISTS && record->entries <= PAGE_MAX_ENTRIES &&
           record->entries * facts_weight_size(manifest->weight_type) <= PAGE_MAX_WEIGHT_BYTES &&
           record->first_vertex + record->lists <= manifest->vertices &&
           continued == (next->flags == PAGE_CONTINUED) &&
           (opens ? !continued && directory->partition_count < manifest->sides[side].partitions
                  : directory->partition_count > 0);
}

static void append(struct directory *directory, const struct directory_record *record,
                   const char *folder, enum side side, const struct manifest *manifest)
{
    if (record->flags & PAGE_OPENS_PARTITION) {
        uint64_t number = directory->partition_count++;
        struct partition *partition = &directory->partitions[number];
        partition->lists = partition->weights =
            page_partition(folder, side, number, manifest->disks);
        partition->rank = page_rank(&partition->lists, manifest->ranks);
        partition->weights.kind = FILE_WEIGHTS;
        partition->first_page = directory->page_count;
    }
    struct page_entry *page = &directory->pages[directory->page_count++];
    directory->partitions[directory->partition_count - 1].end_page = directory->page_count;
    page->lists = record->lists;
    page->flags = record->flags & (PAGE_CONTINUED | PAGE_CONTINUES);

    bool continued = page->flags & PAGE_CONTINUED;
    bool continues = page->flags & PAGE_CONTINUES;
    uint64_t piece = page->first_piece + continued;
    vertex_t last = page->first_vertex + page->lists - 1;
    if (continues && !(continued && page->lists == 1)) {
        directory->splits[directory->split_count++] = (struct split){last, piece++};
    }
    page[1] = (struct page_entry){
        .first_entry = page->first_entry + record->entries,
        .first_piece = piece,
        .first_vertex = last + !continues,
        .flags = continues ? PAGE_CONTINUED : 0,
    };
}

static bool read_records(struct directory *directory, const struct stream *stream,
                         const struct manifest *manifest, struct error *error)
{
    enum side side = stream->file.side;
    const struct manifest_side *counts = &manifest->sides[side];
    bool sound = true;
    while (sound && directory->page_count < counts->pages) {
        struct directory_record records[RECORD_BLOCK];
        size_t count = MIN(RECORD_BLOCK, counts->pages - directory->page_count);
        if (!stream_read(stream, directory->page_count * sizeof *records, records,
                         count * sizeof *records, error)) {
            return false;
        }
        for (size_t i = 0; sound && i < count; i++) {
            sound = follows(directory, &directory->pages[directory->page_count], &records[i],
                            manifest, side);
            if (sound) {
                append(directory, &records[i], stream->file.folder, side, manifest);
            }
        }
    }
    struct page_entry *end = &directory->pages[directory->page_count];
    directory->splits[directory->split_count] = (struct split){VERTEX_NONE, end->first_piece};
    sound &= end->first_vertex == manifest->vertices;
    /* Otherwise directory_continues would be true for the first vertex that an overlay adds. */
    end->first_vertex = VERTEX_NONE;
    return (sound && end->first_entry == manifest->entries - manifest->mirrored_entries) ||
           error_set(error, ERROR_CORRUPT, "%s does not match its manifest", stream->path);
}

static void fill_jumps(struct directory *directory, uint64_t count)
{
    uint64_t page = 0;
    for (uint64_t jump = 0; jump < count; jump++) {
        while (page + 1 < directory->page_count &&
               directory_end_vertex(&directory->pages[page]) <= jump << DIRECTORY_JUMP_SHIFT) {
            page++;
        }
        uint64_t end = MIN((jump + 1) << DIRECTORY_JUMP_SHIFT, directory->vertices);
        uint64_t page_end = directory_end_vertex(&directory->pages[page]);
        uint64_t beyond = page_end < end ? ((jump + 1) << DIRECTORY_JUMP_SHIFT) - page_end : 0;
        directory->jumps[jump] = (page << DIRECTORY_JUMP_SHIFT) + beyond;
    }
}

bool directory_read(struct directory *directory, const char *folder,
                    const struct manifest *manifest, enum side side, struct error *error)
{
    const struct manifest_side *counts = &manifest->sides[side];
    *directory = (struct directory){
        .vertices = manifest->vertices,
        .pages = memory_zeroed(counts->pages + 1, sizeof(struct page_entry)),
        .partitions = memory_zeroed(counts->partitions, sizeof(struct partition)),
        .splits = memory_zeroed(counts->pages + 1, sizeof(struct split)),
        .jumps = memory_zeroed(jump_count(manifest), sizeof(uint64_t)),
    };
    if (!directory->pages || !directory->partitions || !directory->splits || !directory->jumps) {
        return error_memory(error);
    }
    struct stream stream = {0};
    bool ok =
        stream_open(&stream, &(struct page_file){folder, FILE_DIRECTORY, .side = side}, error) &&
        read_records(directory, &stream, manifest, error);
    stream_close(&stream);
    if (ok) {
        fill_jumps(directory, jump_count(manifest));
    }
    return ok;
}

void directory_free(struct directory *directory)
{
    memory_free(directory->pages);
    memory_free(directory->partitions);
    memory_free(directory->splits);
    memory_free(directory->jumps);
}
