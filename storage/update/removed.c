#include "storage/update/removed.h"

#include "storage/import/parsed_graph.h"
#include "storage/update/id_cursor.h"

static bool mark_listed(struct removed_vertices *removed, struct parsed_graph *parsed,
                        const struct ids *ids, struct error *error)
{
    struct id_cursor cursor = {.ids = ids};
    bool ok = id_list_rewind(&parsed->ids, error);
    for (uint64_t i = 0; ok && i < parsed->vertices; i++) {
        struct id_mention id = {0};
        uint64_t id_index;
        bool found = false;
        ok = id_list_next(&parsed->ids, &id, error) &&
             id_cursor_seek(&cursor, parsed->ids.type, &id, &id_index, &found, error);
        if (found) {
            bitmap_set(removed->bits, id_index);
        } else if (ok && removed->absent == 0) {
            workspace_warn(parsed->ids.space,
                           "The graph lacks some of the vertices to remove, such as '%s'. Ids "
                           "must be spelled as the graph has them.",
                           id_list_name_of(parsed->ids.type, &id).text);
        }
        ++*(found ? &removed->count : &removed->absent);
    }
    id_cursor_close(&cursor);
    return ok;
}

static bool fill_set(struct removed_vertices *removed, struct workspace *space,
                     struct parsed_graph *parsed, const struct ids *ids, struct error *error)
{
    uint64_t words = util_divide_up(ids_count(ids), 64);
    removed->bits = workspace_map(space, words * (sizeof(uint64_t) + sizeof(id_index_t)), error);
    if (!removed->bits || !mark_listed(removed, parsed, ids, error)) {
        return false;
    }
    removed->below = (id_index_t *)(removed->bits + words);
    for (uint64_t i = 1; i < words; i++) {
        removed->below[i] =
            removed->below[i - 1] + (id_index_t)__builtin_popcountll(removed->bits[i - 1]);
    }
    if (removed->count == 0) {
        removed_free(removed, space);
    }
    return true;
}

bool removed_read(struct removed_vertices *removed, struct workspace *space,
                  const struct update_options *options, struct error *error)
{
    const struct ids *ids = graph_ids(options->graph);
    struct import_options listing = options->import;
    listing.parts = options->removed_vertices.parts;
    listing.part_count = options->removed_vertices.part_count;
    listing.vertices = (struct import_input){0};
    listing.hints.member = NULL;
    if (listing.part_count == 0) {
        return true;
    }
    struct parsed_graph parsed = PARSED_GRAPH_EMPTY;
    space->listed_ids = ids;
    bool ok = parsed_graph_read(&parsed, space, &listing, ids_type(ids), &(struct import_report){0},
                                error);
    space->listed_ids = NULL;
    space->hints = &options->import.hints;
    workspace_unmap(space, parsed.degrees);
    ok = ok && (parsed.vertices == 0 || fill_set(removed, space, &parsed, ids, error));
    parsed_graph_close(&parsed);
    return ok;
}

void removed_free(struct removed_vertices *removed, struct workspace *space)
{
    workspace_unmap(space, removed->bits);
    removed->bits = NULL;
    removed->below = NULL;
}
