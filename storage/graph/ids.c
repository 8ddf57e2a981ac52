/* A version with an overlay uses its base's id files, and has files of its own for the added ids.
 * Added vertices are numbered after the base's, in the order of their ids. So the id index of each
 * added vertex is enough to merge the two sequences. */
#include "storage/graph/ids.h"

#include <stdatomic.h>
#include <string.h>

#include "base/memory.h"
#include "storage/format/manifest.h"
#include "storage/graph/id_files.h"

#define MERGE_BLOCK 1024U

struct ids {
    _Atomic unsigned references;
    struct id_files base;
    struct id_files added;
    id_index_t *added_id_indexes;
    /* jumps[j] counts the added ids that sort before the base's id index j << jump_shift. */
    uint32_t *jumps;
    unsigned jump_shift;
};

uint64_t ids_memory(uint64_t added)
{
    return (2 * added + 2) * sizeof(uint32_t);
}

static bool open_files(struct id_files *files, const char *folder, const struct manifest *manifest,
                       bool base, struct error *error)
{
    uint64_t stored = *manifest->base ? manifest->base_vertices : manifest->vertices;
    *files = (struct id_files){
        memory_copy_string(folder), base ? stored : manifest->vertices - stored,
        (enum id_type)manifest->id_type, .key_size = base ? manifest->key_size : sizeof(uint64_t)};
    return files->folder ? id_files_open(files, base, error) : error_memory(error);
}

static bool load_added(struct ids *ids, struct error *error)
{
    uint64_t count = ids->added.count;
    ids->added_id_indexes = memory_alloc(ids_memory(count));
    if (!ids->added_id_indexes) {
        return error_memory(error);
    }
    if (!id_files_read_order(&ids->added, &ids->added.id_indexes, 0, count, ids->added_id_indexes,
                             error)) {
        return false;
    }
    for (uint64_t i = 0; i < count; i++) {
        if (ids->added_id_indexes[i] >=
            (i + 1 < count ? ids->added_id_indexes[i + 1] : ids_count(ids))) {
            return error_set(error, ERROR_CORRUPT, "%s is out of order",
                             ids->added.id_indexes.path);
        }
    }
    ids->jumps = ids->added_id_indexes + count;
    ids->jump_shift = util_bit_length(ids->base.count / MAX(count, 1));
    for (uint64_t jump = 0, before = 0; jump < count + 2; jump++) {
        while (before < count && ids->added_id_indexes[before] - before < jump << ids->jump_shift) {
            before++;
        }
        ids->jumps[jump] = (uint32_t)before;
    }
    stream_close(&ids->added.id_indexes);
    return true;
}

struct ids *ids_open(const char *folder, struct error *error)
{
    struct manifest manifest;
    char base[PATH_MAX];
    if (!manifest_read(folder, &manifest, error) ||
        !manifest_locate_base(&manifest, folder, base, error)) {
        return NULL;
    }
    struct ids *ids = memory_zeroed(1, sizeof *ids);
    if (!ids) {
        error_memory(error);
        return NULL;
    }
    ids->references = 1;
    if (open_files(&ids->base, base, &manifest, true, error) &&
        (ids->base.count == manifest.vertices ||
         (open_files(&ids->added, folder, &manifest, false, error) && load_added(ids, error)))) {
        return ids;
    }
    ids_release(ids);
    return NULL;
}

struct ids *ids_retain(struct ids *ids)
{
    atomic_fetch_add(&ids->references, 1);
    return ids;
}

void ids_release(struct ids *ids)
{
    if (ids && atomic_fetch_sub(&ids->references, 1) == 1) {
        id_files_close(&ids->base);
        id_files_close(&ids->added);
        memory_free(ids->added_id_indexes);
        memory_free(ids);
    }
}

uint64_t ids_count(const struct ids *ids)
{
    return ids->base.count + ids->added.count;
}

enum id_type ids_type(const struct ids *ids)
{
    return ids->base.type;
}

/* Returns the first i in [low, high) for which added_id_indexes[i] - slope * i >= mark, or `high`
 * if there is none. */
static uint64_t seek_added(const struct ids *ids, uint64_t low, uint64_t high, uint64_t slope,
                           uint64_t mark)
{
    while (low < high) {
        uint64_t middle = (low + high) / 2;
        if (ids->added_id_indexes[middle] - slope * middle < mark) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static uint64_t added_before(const struct ids *ids, uint64_t id_index)
{
    return seek_added(ids, 0, ids->added.count, 0, id_index);
}

static bool merge_names(const struct ids *ids, uint64_t first, size_t count, struct text *names,
                        size_t *ends, struct error *error)
{
    uint64_t added = added_before(ids, first);
    size_t added_count = added_before(ids, first + count) - added;
    size_t next[2] = {0, count - added_count};
    size_t bounds[MERGE_BLOCK + 1] = {0};
    struct text both = {0};
    bool ok =
        id_files_read_names(&ids->base, first - added, next[1], &both, bounds + 1, error) &&
        id_files_read_names(&ids->added, added, added_count, &both, bounds + 1 + next[1], error);
    for (size_t i = 0; ok && i < count; i++) {
        bool is_added = added < ids->added.count && ids->added_id_indexes[added] == first + i;
        size_t place = next[is_added]++;
        added += is_added;
        text_append(names, both.data + bounds[place], bounds[place + 1] - bounds[place]);
        ends[i] = names->length;
    }
    text_free(&both);
    return ok && (!names->failed || error_memory(error));
}

bool ids_read_names(const struct ids *ids, id_index_t first, size_t count, struct text *names,
                    size_t *ends, struct error *error)
{
    if (ids->added.count == 0) {
        return id_files_read_names(&ids->base, first, count, names, ends, error);
    }
    bool ok = true;
    for (size_t done = 0; ok && done < count; done += MERGE_BLOCK) {
        ok = merge_names(ids, first + done, MIN(count - done, MERGE_BLOCK), names, ends + done,
                         error);
    }
    return ok;
}

bool ids_fit_names(const struct ids *ids, id_index_t first, size_t *count, uint64_t bytes,
                   struct error *error)
{
    for (; ids_type(ids) == ID_TEXT && *count > 1; *count /= 2) {
        uint64_t added = added_before(ids, first);
        size_t added_count = added_before(ids, first + *count) - added;
        uint64_t length = 0;
        if (!id_files_measure_names(&ids->base, first - added, *count - added_count, &length,
                                    error) ||
            !id_files_measure_names(&ids->added, added, added_count, &length, error)) {
            return false;
        }
        if (length <= bytes) {
            break;
        }
    }
    return true;
}

bool ids_read_name(const struct ids *ids, id_index_t id_index, struct text *name,
                   struct error *error)
{
    size_t end;
    return ids_read_names(ids, id_index, 1, name, &end, error);
}

/* Numeric ids have no leading zeros, so the shorter of two is the smaller. */
int ids_compare(enum id_type type, const char *stored, size_t stored_length, const char *id,
                size_t length)
{
    int by_length = (stored_length > length) - (stored_length < length);
    if (type == ID_NUMBER && by_length) {
        return by_length;
    }
    size_t common = MIN(stored_length, length);
    int by_bytes = common ? memcmp(stored, id, common) : 0;
    return by_bytes ? by_bytes : by_length;
}

bool ids_find(const struct ids *ids, const char *id, size_t length, id_index_t *id_index,
              struct error *error)
{
    struct text stored = {0};
    uint64_t low = 0;
    uint64_t high = ids_count(ids);
    int order = 1;
    bool ok = true;
    while (ok && order != 0 && low < high) {
        *id_index = (id_index_t)((low + high) / 2);
        text_clear(&stored);
        ok = ids_read_name(ids, *id_index, &stored, error);
        order = ids_compare(ids_type(ids), stored.data, stored.length, id, length);
        low = order < 0 ? *id_index + 1 : low;
        high = order > 0 ? *id_index : high;
    }
    text_free(&stored);
    /* A long id is cut between characters, so that the message stays UTF-8. */
    size_t shown = MIN(length, 200);
    while (shown > 0 && shown < length && (id[shown] & 0xc0) == 0x80) {
        shown--;
    }
    return ok && (order == 0 || error_set(error, ERROR_NOT_FOUND, "the graph has no vertex '%.*s'",
                                          (int)shown, id));
}

bool ids_read_vertices(const struct ids *ids, id_index_t first, size_t count, vertex_t *vertices,
                       struct error *error)
{
    uint64_t low = added_before(ids, first);
    uint64_t added = added_before(ids, first + count);
    size_t stored = count - (added - low);
    if (!id_files_read_order(&ids->base, &ids->base.vertices, first - low, stored, vertices,
                             error)) {
        return false;
    }
    for (size_t i = count; added > low;) {
        bool is_added = ids->added_id_indexes[added - 1] == first + --i;
        vertices[i] = is_added ? (vertex_t)(ids->base.count + --added) : vertices[--stored];
    }
    return true;
}

bool ids_read_id_indexes(const struct ids *ids, vertex_t first, size_t count,
                         id_index_t *id_indexes, struct error *error)
{
    uint64_t base = ids->base.count;
    if (first + count > ids_count(ids)) {
        return error_set(error, ERROR_INTERNAL, "a read passes the last vertex");
    }
    size_t stored = MIN(count, base - MIN(base, first));
    if (!id_files_read_order(&ids->base, &ids->base.id_indexes, MIN(base, first), stored,
                             id_indexes, error)) {
        return false;
    }
    for (size_t i = 0; ids->added.count > 0 && i < stored; i++) {
        const uint32_t *jump = &ids->jumps[MIN(id_indexes[i], base) >> ids->jump_shift];
        id_indexes[i] +=
            (id_index_t)seek_added(ids, jump[0], jump[1], 1, (uint64_t)id_indexes[i] + 1);
    }
    for (size_t i = stored; i < count; i++) {
        id_indexes[i] = ids->added_id_indexes[first + i - base];
    }
    return true;
}
