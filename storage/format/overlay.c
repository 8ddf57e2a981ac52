#include "storage/format/overlay.h"

#include <math.h>

#include "base/memory.h"
#include "storage/format/stream.h"

#define RECORD_BLOCK 512U

struct reading {
    struct overlay *overlay;
    const struct manifest *manifest;
    const struct directory *directory;
    uint32_t changes;
    uint32_t patches;
    uint64_t pages;           /* pages whose first_patch is set */
    uint64_t next_new_vertex; /* the first added vertex that has no patch yet */
    int32_t growth;
};

static uint64_t most_patches(const struct manifest *manifest, enum side side)
{
    return manifest->changes[side] + manifest->vertices - manifest->base_vertices + 1;
}

uint64_t overlay_memory(const struct manifest *manifest, const struct directory *directory,
                        enum side side)
{
    return (manifest->changes[side] + 1) * sizeof(struct change) +
           most_patches(manifest, side) * sizeof(struct patch) +
           (directory->page_count + 1) * sizeof(uint32_t);
}

static void open_patch(struct reading *reading, uint64_t page, vertex_t owner)
{
    struct overlay *overlay = reading->overlay;
    for (; reading->pages <= page; reading->pages++) {
        overlay->first_patch[reading->pages] = reading->patches;
    }
    overlay->patches[reading->patches++] = (struct patch){overlay->changes + reading->changes,
                                                          owner, .growth_before = reading->growth};
}

static void open_new_vertex_patches(struct reading *reading, uint64_t end)
{
    for (; reading->next_new_vertex < end; reading->next_new_vertex++) {
        open_patch(reading, reading->directory->page_count - 1, (vertex_t)reading->next_new_vertex);
    }
}

static bool is_sound(const struct reading *reading, const struct change_record *record)
{
    const struct directory *directory = reading->directory;
    if (record->page >= directory->page_count || record->page + 1 < reading->pages ||
        record->owner >= reading->manifest->vertices ||
        record->neighbor >= reading->manifest->vertices || record->kind > CHANGE_REMOVE ||
        !isfinite(record->weight)) {
        return false;
    }
    const struct page_entry *page = &directory->pages[record->page];
    if (record->owner >= directory->vertices) {
        return record->kind == CHANGE_ADD && record->place == 0;
    }
    return record->owner - page->first_vertex < page->lists &&
           record->place < directory_entries(page) + (record->kind == CHANGE_ADD);
}

static bool append(struct reading *reading, const struct change_record *record)
{
    struct overlay *overlay = reading->overlay;
    open_new_vertex_patches(reading, (uint64_t)record->owner + 1);
    bool same_page = reading->patches > 0 && reading->pages == record->page + 1;
    if (!same_page || overlay->patches[reading->patches - 1].owner < record->owner) {
        open_patch(reading, record->page, record->owner);
    }
    struct patch *patch = &overlay->patches[reading->patches - 1];
    struct change *change = &overlay->changes[reading->changes++];
    *change = (struct change){record->weight, record->neighbor, (uint16_t)record->place,
                              (uint8_t)record->kind};
    patch->added += record->kind == CHANGE_ADD;
    patch->removed += record->kind == CHANGE_REMOVE;
    reading->growth += (record->kind == CHANGE_ADD) - (record->kind == CHANGE_REMOVE);
    return patch->owner == record->owner && patch->added <= PATCH_MAX_ADDED &&
           (patch->count++ == 0 ||
            (change[-1].neighbor < change->neighbor &&
             change[-1].place + (change[-1].kind != CHANGE_ADD) <= change->place));
}

static bool read_records(struct reading *reading, const struct stream *stream, struct error *error)
{
    const struct manifest *manifest = reading->manifest;
    uint64_t total = manifest->changes[stream->file.side];
    bool sound = true;
    while (sound && reading->changes < total) {
        struct change_record records[RECORD_BLOCK];
        size_t count = MIN(RECORD_BLOCK, total - reading->changes);
        if (!stream_read(stream, reading->changes * sizeof *records, records,
                         count * sizeof *records, error)) {
            return false;
        }
        for (size_t i = 0; sound && i < count; i++) {
            /* Where the last stored list is split, format 1 gave new vertices its first page. */
            if (records[i].owner >= reading->directory->vertices) {
                records[i].page = reading->directory->page_count - 1;
            }
            sound = is_sound(reading, &records[i]) && append(reading, &records[i]);
        }
    }
    open_new_vertex_patches(reading, manifest->vertices);
    open_patch(reading, reading->directory->page_count, VERTEX_NONE);
    return (sound && directory_total(reading->directory) + (uint64_t)(int64_t)reading->growth ==
                         manifest->entries - manifest->mirrored_entries) ||
           error_set(error, ERROR_CORRUPT, "%s does not match its manifest", stream->path);
}

bool overlay_read(struct overlay *overlay, const char *folder, const struct manifest *manifest,
                  const struct directory *directory, enum side side, struct error *error)
{
    *overlay = (struct overlay){
        .changes = memory_zeroed(manifest->changes[side] + 1, sizeof(struct change)),
        .patches = memory_zeroed(most_patches(manifest, side), sizeof(struct patch)),
        .first_patch = memory_zeroed(directory->page_count + 1, sizeof(uint32_t)),
    };
    if (!overlay->changes || !overlay->patches || !overlay->first_patch) {
        return error_memory(error);
    }
    struct reading reading = {overlay, manifest, directory, .next_new_vertex = directory->vertices};
    struct stream stream = {0};
    bool ok =
        stream_open(&stream, &(struct page_file){folder, FILE_CHANGES, .side = side}, error) &&
        read_records(&reading, &stream, error);
    stream_close(&stream);
    return ok;
}

void overlay_free(struct overlay *overlay)
{
    memory_free(overlay->changes);
    memory_free(overlay->patches);
    memory_free(overlay->first_patch);
}
