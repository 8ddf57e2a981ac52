#include "storage/format/manifest.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "storage/format/stream.h"

static bool side_is_sound(const struct manifest *manifest, enum side side)
{
    const struct manifest_side *counts = &manifest->sides[side];
    if (side == SIDE_IN && (!manifest->directed || manifest->layout == LAYOUT_COMPACT)) {
        return counts->partitions == 0 && counts->pages == 0 && manifest->changes[side] == 0;
    }
    /* An overlay counts its base's pages, but only its own bytes. */
    uint64_t most_bytes = *manifest->base ? UINT64_MAX : manifest->bytes;
    return counts->partitions >= 1 && counts->partitions <= counts->pages &&
           counts->pages <= most_bytes / PAGE_BYTES &&
           (!*manifest->base || manifest->changes[side] <= OVERLAY_MAX_CHANGES);
}

static bool base_is_sound(const struct manifest *manifest)
{
    return !*manifest->base ||
           (!manifest->base[FACTS_NAME_SIZE - 1] && !strpbrk(manifest->base, "/.") &&
            manifest->base_vertices >= 1 && manifest->base_vertices <= manifest->vertices &&
            manifest->vertices - manifest->base_vertices <= OVERLAY_MAX_VERTICES);
}

static bool mirrored_entries_are_sound(const struct manifest *manifest)
{
    bool mirrored = manifest->layout == LAYOUT_COMPACT && !manifest->directed;
    return manifest->mirrored_entries <= (mirrored ? manifest->entries : 0);
}

static bool is_sound(const struct manifest *manifest)
{
    return manifest->vertex_size == sizeof(vertex_t) && manifest->layout <= LAYOUT_COMPACT &&
           (manifest->ranks <= 1 || (manifest->ranks <= UINT16_MAX && !*manifest->base &&
                                     manifest->layout == LAYOUT_FULL)) &&
           base_is_sound(manifest) && mirrored_entries_are_sound(manifest) &&
           manifest->order <= ORDER_ID && manifest->id_type <= ID_TEXT &&
           (manifest->key_size == 8 || (manifest->key_size == 4 && manifest->id_type != ID_TEXT)) &&
           manifest->weight_type <= WEIGHT_F64 && manifest->vertices >= 1 &&
           manifest->vertices <= VERTEX_LIMIT && manifest->lightest_source < manifest->vertices &&
           manifest->lightest_target < manifest->vertices && side_is_sound(manifest, SIDE_OUT) &&
           side_is_sound(manifest, SIDE_IN);
}

bool manifest_read(const char *folder, struct manifest *manifest, struct error *error)
{
    struct stream stream = {0};
    bool ok = stream_open(&stream, &(struct page_file){.folder = folder, FILE_MANIFEST}, error) &&
              stream_read(&stream, 0, manifest, sizeof *manifest, error);
    stream_close(&stream);
    if (!ok) {
        return false;
    }
    bool ours = memcmp(manifest->magic, MANIFEST_MAGIC, sizeof manifest->magic) == 0;
    if (ours && manifest->format > FORMAT_VERSION) {
        return error_set(error, ERROR_INVALID,
                         "%s has format %u, and this release reads up to %d; use a newer one",
                         folder, manifest->format, FORMAT_VERSION);
    }
    return (ours && is_sound(manifest)) ||
           error_set(error, ERROR_CORRUPT, "%s/manifest does not describe a graph", folder);
}

bool manifest_write(const char *folder, const struct manifest *manifest, struct error *error)
{
    const struct page_file file = {.folder = folder, FILE_MANIFEST};
    uint8_t page[PAGE_BYTES] = {0};
    memcpy(page + PAGE_CHECKSUM, manifest, sizeof *manifest);
    page_seal(&file, 0, page);

    char path[PATH_MAX];
    char draft[PATH_MAX];
    if (!page_file_path(&file, path, error) || !file_path(draft, error, "%s.new", path)) {
        return false;
    }
    int fd = file_open(draft, O_WRONLY | O_CREAT | O_TRUNC, error);
    if (fd < 0) {
        return false;
    }
    bool ok = file_write_at(fd, draft, page, sizeof page, 0, error) && file_sync(fd, draft, error);
    close(fd);
    /* The names of the other files must be durable before the manifest can be. */
    return ok && file_sync_folder(folder, error) && file_replace(draft, path, error);
}

bool manifest_locate_base(const struct manifest *manifest, const char *folder, char path[PATH_MAX],
                          struct error *error)
{
    const char *slash = strrchr(folder, '/');
    int kept = slash ? (int)(slash + 1 - folder) : 0;
    return *manifest->base ? file_path(path, error, "%.*s%s", kept, folder, manifest->base)
                           : file_path(path, error, "%s", folder);
}

static uint32_t disks_in_use(const struct manifest *manifest)
{
    uint32_t disks = 0;
    for (enum side side = SIDE_OUT; side <= SIDE_IN; side++) {
        for (uint64_t i = 0; i < MIN(manifest->sides[side].partitions, FACTS_MAX_DISKS); i++) {
            disks |= 1U << page_partition(NULL, side, i, manifest->disks).disk;
        }
    }
    return disks;
}

struct graph_facts manifest_facts(const struct manifest *manifest)
{
    struct graph_facts facts = {
        .format = manifest->format,
        .version = manifest->version,
        .vertices = manifest->vertices,
        .edges = manifest->edges,
        .entries = manifest->entries,
        .self_loops = manifest->self_loops,
        .max_degree = manifest->max_degree,
        .bytes = manifest->bytes,
        .changes = manifest->changes[SIDE_OUT] + manifest->changes[SIDE_IN],
        .disks = disks_in_use(manifest),
        .ranks = (uint32_t)MAX(manifest->ranks, 1),
        .stamp = manifest->stamp,
        .directed = manifest->directed,
        .compact = manifest->layout == LAYOUT_COMPACT,
        .stored_entries = manifest->entries - manifest->mirrored_entries,
        .order = (enum vertex_order)manifest->order,
        .id_type = (enum id_type)manifest->id_type,
        .weight_type = (enum weight_type)manifest->weight_type,
        .whole_weights = manifest->whole_weights,
        .min_weight = manifest->min_weight,
        .max_weight = manifest->max_weight,
        .mean_weight = manifest->mean_weight,
        .lightest_source = (vertex_t)manifest->lightest_source,
        .lightest_target = (vertex_t)manifest->lightest_target,
    };
    memcpy(facts.base, manifest->base, sizeof facts.base);
    return facts;
}
