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
struct file_probe {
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
    return at == size && size < BYTE_STREAM_HEAD;
}

static void add_layer(struct file_probe *probe, const char *layer)
{
    size_t used = strlen(probe->compression);
    snprintf(probe->compression + used, sizeof probe->compression - used, "%s%s", used ? "+" : "",
             layer);
}

static bool probe_file(const struct input_files *files, const struct byte_stream_file *file,
                       struct file_probe *probe, struct error *error)
{
    struct byte_stream *stream = byte_stream_open(files->charge.space, file, error);
    if (!stream) {
        return false;
    }
    size_t size;
    const char *head = byte_stream_head(stream, &size);
    *probe = (struct file_probe){
        .archive = signature_find(head, size),
        .size = byte_stream_size(stream),
        .blank = is_blank(head, size),
    };
    if (probe->archive != SIGNATURE_NONE) {
        add_layer(probe, signature_name(probe->archive));
    }
    for (unsigned level = BYTE_STREAM_DEPTH; level-- > 0;) {
        if (byte_stream_compression(stream, level) != SIGNATURE_NONE) {
            add_layer(probe, signature_name(byte_stream_compression(stream, level)));
        }
    }
    byte_stream_close(stream);
    return true;
}

static bool append(struct input_files *files, struct input_file_list *list,
                   const struct byte_stream_file *where, const struct file_probe *probe,
                   struct error *error)
{
    size_t name_size = strlen(where->name) + 1;
    size_t size = sizeof(struct input_file) + name_size;
    if (!memory_charge_raise(&files->charge, files->charge.bytes + size + HEAP_OVERHEAD,
                             where->name, "the list of parts", error)) {
        return false;
    }
    struct input_file *file = memory_zeroed(1, size);
    if (!file) {
        return error_memory(error);
    }
    memcpy(file->name, where->name, name_size);
    file->input = (struct import_input){where->path, file->name, &file->record};
    file->record.file = *where;
    file->record.file.name = file->name;
    file->record.file.size = probe->size;
    file->blank = probe->blank;
    snprintf(file->compression, sizeof file->compression, "%s",
             *probe->compression ? probe->compression : signature_name(SIGNATURE_NONE));
    *(list->last ? &list->last->next : &list->first) = file;
    list->last = file;
    list->size += probe->size;
    return true;
}

static bool read_direction(const struct input_files *files, const struct byte_stream_file *file,
                           enum import_direction *direction, struct error *error)
{
    char text[PROPERTIES_BYTES + 1] = "";
    size_t size;
    struct byte_stream *stream = byte_stream_open(files->charge.space, file, error);
    bool found = false;
    bool directed = false;
    bool ok = stream && byte_stream_read(stream, text, PROPERTIES_BYTES, &size, error) &&
              properties_direction(text, file->name, &found, &directed, error);
    byte_stream_close(stream);
    if (ok && found) {
        *direction = directed ? IMPORT_DIRECTED : IMPORT_UNDIRECTED;
        workspace_note(files->charge.space, "The graph is %s, as %.200s says.",
                       directed ? "directed" : "undirected", basename(file->name));
    }
    return ok;
}

static bool add_member(struct input_files *files, const struct members *members,
                       const struct member *member, const char *compression, struct error *error)
{
    char name[2 * MEMBER_NAME_BYTES];
    snprintf(name, sizeof name, "%s/%s", members->archive, member->name);
    const struct byte_stream_file file = {
        .name = name,
        .fd = files->unpacker.fd,
        .offset = member->offset,
        .size = member->size,
        .packed = files->packed,
    };
    if (member->role == MEMBER_PROPERTIES) {
        /* Members are sorted by name, so the last file added is this one's .e file. */
        return read_direction(files, &file, &files->edges.last->direction, error);
    }
    struct file_probe probe;
    if (!probe_file(files, &file, &probe, error)) {
        return false;
    }
    if (probe.archive != SIGNATURE_NONE) {
        return error_set(error, ERROR_INVALID,
                         "%.300s is an archive inside an archive; unpack the outer one first",
                         name);
    }
    add_layer(&probe, compression);
    bool vertices = members->for_vertices || member->role == MEMBER_VERTICES;
    return append(files, vertices ? &files->vertices : &files->edges, &file, &probe, error);
}

static bool add_archive(struct input_files *files, const struct byte_stream_file *file,
                        bool for_vertices, const char *compression, struct error *error)
{
    const struct import_options *options = files->options;
    struct workspace *space = files->charge.space;
    struct members members = {
        .archive = file->name,
        .hint = for_vertices ? NULL : options->hints.member,
        .for_vertices = for_vertices,
        .wants_vertices = for_vertices || !options->vertices.path,
        .wants_direction = !for_vertices && options->hints.direction == IMPORT_DIRECTION_AUTO,
        .charge.space = space,
    };
    files->has_archive |= !for_vertices;
    size_t archives = options->part_count + (options->vertices.path != NULL);
    workspace_phase(space, "reading", space->phase_end + (unsigned)(UNPACKED_PERMILLE / archives));
    bool ok = unpack_archive(&files->unpacker, file, &members, error);
    for (size_t i = 0; ok && i < members.count; i++) {
        ok = members.items[i].role < MEMBER_EDGES ||
             add_member(files, &members, &members.items[i], compression, error);
    }
    members_free(&members);
    return ok;
}

static bool add_given(struct input_files *files, const struct import_input *input,
                      bool for_vertices, struct error *error)
{
    const struct byte_stream_file file = {
        .name = input->name, .path = input->path, .packed = files->packed};
    struct file_probe probe;
    if (!probe_file(files, &file, &probe, error)) {
        return false;
    }
    if (probe.archive != SIGNATURE_NONE) {
        return add_archive(files, &file, for_vertices, probe.compression, error);
    }
    return append(files, for_vertices ? &files->vertices : &files->edges, &file, &probe, error);
}

/* Returns 0 for a file that cannot be read; opening it reports the error later. */
static uint64_t size_of(const struct import_input *input)
{
    struct stat status;
    return input->path && stat(input->path, &status) == 0 ? (uint64_t)status.st_size : 0;
}

bool input_files_open(struct input_files *files, struct workspace *space,
                      const struct import_options *options, struct error *error)
{
    *files = (struct input_files){
        .options = options,
        .charge.space = space,
        .unpacker = {.space = space, .fd = -1},
        .packed = size_of(&options->vertices),
    };
    for (size_t i = 0; i < options->part_count; i++) {
        files->packed += size_of(&options->parts[i]);
    }
    if (options->vertices.path && !add_given(files, &options->vertices, true, error)) {
        return false;
    }
    for (size_t i = 0; i < options->part_count; i++) {
        if (!add_given(files, &options->parts[i], space->listed_ids != NULL, error)) {
            return false;
        }
    }
    return !options->hints.member || files->has_archive ||
           error_set(error, ERROR_INVALID, "%.200s is no tar or zip archive; leave out --member",
                     options->parts[0].name);
}

static void free_list(struct input_file_list *list)
{
    while (list->first) {
        struct input_file *file = list->first;
        list->first = file->next;
        memory_free(file);
    }
}

void input_files_close(struct input_files *files)
{
    free_list(&files->edges);
    free_list(&files->vertices);
    memory_charge_release(&files->charge);
    if (files->unpacker.fd >= 0) {
        scratch_close(files->unpacker.fd);
    }
}
