#include "storage/import/inputs/input_files.h"

#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/properties.h"
#include "base/scratch.h"

#define UNPACKED_PERMILLE 100
#define HEAP_OVERHEAD 32

/* What the start of a file shows. */
struct glance {
    enum signature archive;
    uint64_t size;
    bool blank;
    char compression[32];
};

static bool is_blank(const char *head, size_t size)
{
    size_t at = charset_find(head, size, NULL).mark_size;
    while (at < size && head[at] && strchr(" \t\r\n", head[at])) {
        at++;
    }
    return at == size && size < INFLOW_HEAD;
}

static void add_layer(struct glance *glance, const char *layer)
{
    size_t used = strlen(glance->compression);
    snprintf(glance->compression + used, sizeof glance->compression - used, "%s%s", used ? "+" : "",
             layer);
}

static bool take_glance(const struct roster *roster, const struct inflow_file *file,
                        struct glance *glance, struct error *error)
{
    struct inflow *inflow = inflow_open(roster->claim.space, file, error);
    if (!inflow) {
        return false;
    }
    size_t size;
    const char *head = inflow_head(inflow, &size);
    *glance = (struct glance){
        .archive = signature_find(head, size),
        .size = inflow_size(inflow),
        .blank = is_blank(head, size),
    };
    if (glance->archive != SIGNATURE_NONE) {
        add_layer(glance, signature_name(glance->archive));
    }
    for (unsigned level = INFLOW_DEPTH; level-- > 0;) {
        if (inflow_compression(inflow, level) != SIGNATURE_NONE) {
            add_layer(glance, signature_name(inflow_compression(inflow, level)));
        }
    }
    inflow_close(inflow);
    return true;
}

static bool append(struct roster *roster, struct roster_list *list, const struct inflow_file *where,
                   const struct glance *glance, struct error *error)
{
    size_t name_size = strlen(where->name) + 1;
    size_t size = sizeof(struct roster_file) + name_size;
    if (!claim_raise(&roster->claim, roster->claim.bytes + size + HEAP_OVERHEAD, where->name,
                     "the list of parts", error)) {
        return false;
    }
    struct roster_file *file = memory_zeroed(1, size);
    if (!file) {
        return error_memory(error);
    }
    memcpy(file->name, where->name, name_size);
    file->input = (struct import_input){where->path, file->name, &file->record};
    file->record.file = *where;
    file->record.file.name = file->name;
    file->record.file.size = glance->size;
    file->blank = glance->blank;
    snprintf(file->compression, sizeof file->compression, "%s",
             *glance->compression ? glance->compression : signature_name(SIGNATURE_NONE));
    *(list->last ? &list->last->next : &list->first) = file;
    list->last = file;
    list->size += glance->size;
    return true;
}

static bool read_direction(const struct roster *roster, const struct inflow_file *file,
                           enum import_direction *direction, struct error *error)
{
    char text[PROPERTIES_BYTES + 1] = "";
    size_t size;
    struct inflow *inflow = inflow_open(roster->claim.space, file, error);
    bool found = false;
    bool directed = false;
    bool ok = inflow && inflow_read(inflow, text, PROPERTIES_BYTES, &size, error) &&
              properties_direction(text, file->name, &found, &directed, error);
    inflow_close(inflow);
    if (ok && found) {
        *direction = directed ? IMPORT_DIRECTED : IMPORT_UNDIRECTED;
        workspace_note(roster->claim.space, "The graph is %s, as %.200s says.",
                       directed ? "directed" : "undirected", basename(file->name));
    }
    return ok;
}

static bool add_member(struct roster *roster, const struct members *members,
                       const struct member *member, const char *compression, struct error *error)
{
    char name[2 * MEMBER_NAME_BYTES];
    snprintf(name, sizeof name, "%s/%s", members->archive, member->name);
    const struct inflow_file file = {
        .name = name,
        .fd = roster->unpacker.fd,
        .offset = member->offset,
        .size = member->size,
        .packed = roster->packed,
    };
    if (member->role == MEMBER_PROPERTIES) {
        /* By name it comes after its .e file. */
        return read_direction(roster, &file, &roster->edges.last->direction, error);
    }
    struct glance glance;
    if (!take_glance(roster, &file, &glance, error)) {
        return false;
    }
    if (glance.archive != SIGNATURE_NONE) {
        return error_set(error, ERROR_INVALID,
                         "%.300s is an archive inside an archive; unpack the outer one first",
                         name);
    }
    add_layer(&glance, compression);
    bool vertices = members->for_vertices || member->role == MEMBER_VERTICES;
    return append(roster, vertices ? &roster->vertices : &roster->edges, &file, &glance, error);
}

static bool add_archive(struct roster *roster, const struct inflow_file *file, bool for_vertices,
                        const char *compression, struct error *error)
{
    const struct import_options *options = roster->options;
    struct workspace *space = roster->claim.space;
    struct members members = {
        .archive = file->name,
        .hint = for_vertices ? NULL : options->hints.member,
        .for_vertices = for_vertices,
        .wants_vertices = for_vertices || !options->vertices.path,
        .wants_direction = !for_vertices && options->hints.direction == IMPORT_DIRECTION_AUTO,
        .claim.space = space,
    };
    roster->has_archive |= !for_vertices;
    size_t archives = options->part_count + (options->vertices.path != NULL);
    workspace_phase(space, "reading", space->phase_end + (unsigned)(UNPACKED_PERMILLE / archives));
    bool ok = unpack_archive(&roster->unpacker, file, &members, error);
    for (size_t i = 0; ok && i < members.count; i++) {
        ok = members.items[i].role < MEMBER_EDGES ||
             add_member(roster, &members, &members.items[i], compression, error);
    }
    members_free(&members);
    return ok;
}

static bool add_given(struct roster *roster, const struct import_input *input, bool for_vertices,
                      struct error *error)
{
    const struct inflow_file file = {
        .name = input->name, .path = input->path, .packed = roster->packed};
    struct glance glance;
    if (!take_glance(roster, &file, &glance, error)) {
        return false;
    }
    if (glance.archive != SIGNATURE_NONE) {
        return add_archive(roster, &file, for_vertices, glance.compression, error);
    }
    return append(roster, for_vertices ? &roster->vertices : &roster->edges, &file, &glance, error);
}

/* A file that cannot be read says so when it is opened. */
static uint64_t size_of(const struct import_input *input)
{
    struct stat status;
    return input->path && stat(input->path, &status) == 0 ? (uint64_t)status.st_size : 0;
}

bool roster_open(struct roster *roster, struct workspace *space,
                 const struct import_options *options, struct error *error)
{
    *roster = (struct roster){
        .options = options,
        .claim.space = space,
        .unpacker = {.space = space, .fd = -1},
        .packed = size_of(&options->vertices),
    };
    for (size_t i = 0; i < options->part_count; i++) {
        roster->packed += size_of(&options->parts[i]);
    }
    if (options->vertices.path && !add_given(roster, &options->vertices, true, error)) {
        return false;
    }
    for (size_t i = 0; i < options->part_count; i++) {
        if (!add_given(roster, &options->parts[i], space->listed_ids != NULL, error)) {
            return false;
        }
    }
    return !options->hints.member || roster->has_archive ||
           error_set(error, ERROR_INVALID, "%.200s is no tar or zip archive; leave out --member",
                     options->parts[0].name);
}

static void free_list(struct roster_list *list)
{
    while (list->first) {
        struct roster_file *file = list->first;
        list->first = file->next;
        memory_free(file);
    }
}

void roster_close(struct roster *roster)
{
    free_list(&roster->edges);
    free_list(&roster->vertices);
    claim_release(&roster->claim);
    if (roster->unpacker.fd >= 0) {
        scratch_close(roster->unpacker.fd);
    }
}
