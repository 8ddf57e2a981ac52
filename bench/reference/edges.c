#include "bench/reference/edges.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/util.h"
#include "bench/interrupt.h"
#include "bench/reference/lines.h"

#define LINE_SIZE (64 * KIB)
#define SEPARATORS " \t,\r\n"
#define FIRST_SLOTS 1024
#define MAX_VERTICES INT32_MAX

/* Ids are told apart by a 64-bit hash. A collision cannot go unnoticed: the server would count one
 * vertex more. */
struct slot {
    uint64_t hash; /* 0 when free */
    uint32_t vertex;
};

struct reader {
    struct edge_list *list;
    struct slot *slots;
    uint64_t slot_count;
    struct text offsets; /* a uint64_t for each vertex, in order of appearance */
    bool text_ids;
    bool pace;
    FILE *scratch;
};

static struct slot *find_slot(struct slot *slots, uint64_t count, uint64_t hash)
{
    uint64_t index = hash & (count - 1);
    while (slots[index].hash && slots[index].hash != hash) {
        index = (index + 1) & (count - 1);
    }
    return &slots[index];
}

static bool grow(struct reader *reader, struct error *error)
{
    uint64_t count = MAX(2 * reader->slot_count, FIRST_SLOTS);
    struct slot *slots = memory_map(count * sizeof *slots);
    if (!slots) {
        return error_memory(error);
    }
    for (uint64_t i = 0; i < reader->slot_count; i++) {
        if (reader->slots[i].hash) {
            *find_slot(slots, count, reader->slots[i].hash) = reader->slots[i];
        }
    }
    memory_unmap(reader->slots, reader->slot_count * sizeof *slots);
    reader->slots = slots;
    reader->slot_count = count;
    return true;
}

static bool is_number(const char *id, size_t length)
{
    static const char largest[] = "18446744073709551615";
    return strspn(id, "0123456789") == length && (*id != '0' || length == 1) &&
           (length < strlen(largest) || (length == strlen(largest) && strcmp(id, largest) <= 0));
}

static bool intern(struct reader *reader, const char *id, uint32_t *vertex, struct error *error)
{
    struct edge_list *list = reader->list;
    if (2 * list->vertices >= reader->slot_count && !grow(reader, error)) {
        return false;
    }
    size_t length = strlen(id);
    uint64_t hash = XXH3_64bits(id, length) | (uint64_t)1 << 63;
    struct slot *slot = find_slot(reader->slots, reader->slot_count, hash);
    if (!slot->hash) {
        if (list->vertices == MAX_VERTICES) {
            return error_set(error, ERROR_QUOTA, "gsbench holds at most %d vertices", MAX_VERTICES);
        }
        *slot = (struct slot){hash, (uint32_t)list->vertices++};
        uint64_t offset = list->names.length;
        text_append(&reader->offsets, &offset, sizeof offset);
        text_append(&list->names, id, length + 1);
        reader->text_ids |= !is_number(id, length);
    }
    *vertex = slot->vertex;
    return true;
}

static bool read_weight(struct weight_traits *traits, const char *word, double *weight,
                        struct error *error)
{
    char *end = NULL;
    *weight = strtod(word, &end);
    if (*end || !isfinite(*weight)) {
        return error_set(error, ERROR_INVALID, "'%s' is not a weight", word);
    }
    traits->given = true;
    traits->negative |= *weight < 0;
    traits->fractional |= *weight != floor(*weight) || *weight > INT32_MAX;
    traits->wide |= (double)(float)*weight != *weight;
    return true;
}

static bool read_line(struct reader *reader, char *line, struct error *error)
{
    char *rest = NULL;
    const char *from = strtok_r(line, SEPARATORS, &rest);
    if (!from || *from == '#' || *from == '%' || (reader->pace && *from == 'c')) {
        return true;
    }
    const char *to = strtok_r(NULL, SEPARATORS, &rest);
    if (!to) {
        return error_set(error, ERROR_INVALID, "expected two ids; gsbench reads only edge lists");
    }
    if (reader->pace && *from == 'p') {
        return strcmp(to, "tw") == 0 ||
               error_set(error, ERROR_INVALID,
                         "expected 'p tw'; of the .gr formats, gsbench reads only PACE's");
    }
    const char *weight = strtok_r(NULL, SEPARATORS, &rest);
    struct edge edge = {.weight = 1};
    if (!intern(reader, from, &edge.from, error) || !intern(reader, to, &edge.to, error) ||
        (weight && !read_weight(&reader->list->weights, weight, &edge.weight, error))) {
        return false;
    }
    reader->list->count++;
    return fwrite_unlocked(&edge, sizeof edge, 1, reader->scratch) == 1 ||
           error_system(error, errno, "cannot write a scratch file");
}

static bool read_lines(struct reader *reader, const char *path, struct error *error)
{
    static const char byte_order_mark[] = "\xef\xbb\xbf";
    struct lines *lines = lines_open(path, error);
    if (!lines) {
        return false;
    }
    char line[LINE_SIZE];
    bool ok = true;
    for (uint64_t number = 1; ok && lines_next(lines, line, sizeof line); number++) {
        size_t skip = number == 1 && strncmp(line, byte_order_mark, 3) == 0 ? 3 : 0;
        ok = interrupt_check(error) && read_line(reader, line + skip, error);
        if (!ok) {
            error_prefix(error, "%s:%" PRIu64, path, number);
        }
    }
    return lines_close(lines, ok, error);
}

static bool map_edges(struct reader *reader, const char *path, struct error *error)
{
    struct edge_list *list = reader->list;
    if (list->names.failed || reader->offsets.failed) {
        return error_memory(error);
    }
    if (list->count == 0) {
        return error_set(error, ERROR_INVALID, "%s has no edges", path);
    }
    void *edges = fflush(reader->scratch) != 0
                      ? MAP_FAILED
                      : mmap(NULL, list->count * sizeof *list->edges, PROT_READ | PROT_WRITE,
                             MAP_SHARED, fileno(reader->scratch), 0);
    if (edges == MAP_FAILED) {
        return error_system(error, errno, "cannot use a scratch file");
    }
    list->edges = edges;
    return true;
}

static uint64_t first_offset(const struct reader *reader, uint32_t vertex)
{
    return ((const uint64_t *)reader->offsets.data)[vertex];
}

static int compare_ids(const void *left, const void *right, void *context)
{
    const struct reader *reader = context;
    const char *a = reader->list->names.data + first_offset(reader, *(const uint32_t *)left);
    const char *b = reader->list->names.data + first_offset(reader, *(const uint32_t *)right);
    int longer = reader->text_ids ? 0 : (int)strlen(a) - (int)strlen(b);
    return longer ? longer : strcmp(a, b);
}

static bool renumber(struct reader *reader, struct error *error)
{
    struct edge_list *list = reader->list;
    uint32_t *order = memory_zeroed(2 * list->vertices, sizeof *order);
    list->name_offsets = memory_zeroed(list->vertices, sizeof *list->name_offsets);
    if (!order || !list->name_offsets) {
        memory_free(order);
        return error_memory(error);
    }
    for (uint32_t vertex = 0; vertex < list->vertices; vertex++) {
        order[vertex] = vertex;
    }
    qsort_r(order, list->vertices, sizeof *order, compare_ids, reader);
    uint32_t *id_index = order + list->vertices;
    for (uint32_t place = 0; place < list->vertices; place++) {
        id_index[order[place]] = place;
        list->name_offsets[place] = first_offset(reader, order[place]);
    }
    for (uint64_t i = 0; i < list->count; i++) {
        list->edges[i].from = id_index[list->edges[i].from];
        list->edges[i].to = id_index[list->edges[i].to];
    }
    memory_free(order);
    return true;
}

static bool is_pace(const char *path)
{
    const char *suffix = strstr(basename(path), ".gr");
    return suffix &&
           (!strcmp(suffix, ".gr") || !strcmp(suffix, ".gr.gz") || !strcmp(suffix, ".gr.xz"));
}

bool edge_list_read(struct edge_list *list, const char *path, const char *scratch_folder,
                    struct error *error)
{
    *list = (struct edge_list){0};
    int fd = file_open_scratch(scratch_folder, error);
    if (fd < 0) {
        return false;
    }
    struct reader reader = {.list = list, .pace = is_pace(path), .scratch = fdopen(fd, "w+")};
    if (!reader.scratch) {
        close(fd);
        return error_memory(error);
    }
    bool ok = read_lines(&reader, path, error) && map_edges(&reader, path, error) &&
              renumber(&reader, error);
    fclose(reader.scratch);
    text_free(&reader.offsets);
    memory_unmap(reader.slots, reader.slot_count * sizeof *reader.slots);
    return ok;
}

void edge_list_free(struct edge_list *list)
{
    if (list->edges) {
        munmap(list->edges, list->count * sizeof *list->edges);
    }
    text_free(&list->names);
    memory_free(list->name_offsets);
}
