/* A result's file is in id order, so that paging through it is a sequential read. The values are
 * reordered once, when the result is saved, which is after the job counts as done. */
#include "storage/result/result.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/memory.h"
#include "storage/format/stream.h"

#define BLOCK 4088U
#define SPARSE_BLOCK 1024U
#define ID_INDEXES_PER_PAGE (PAGE_PAYLOAD / sizeof(id_index_t))

union block {
    uint8_t u8[BLOCK];
    uint16_t u16[BLOCK];
    uint32_t u32[BLOCK];
    float f32[BLOCK];
    double f64[BLOCK];
    struct sparse_row rows[SPARSE_BLOCK];
};

struct result {
    struct result_header header;
    struct memory_result *in_memory; /* with `ids`, for a dense result in memory */
    struct ids *ids;
    struct sparse_row *rows; /* for any other result in memory */
    char *path;              /* with `stream`, for a saved result */
    struct stream stream;
};

static int compare_rows(const void *a, const void *b)
{
    uint64_t first = ((const struct sparse_row *)a)->id_index;
    uint64_t second = ((const struct sparse_row *)b)->id_index;
    return (first > second) - (first < second);
}

/* Builds the rows of a sparse or listed result, sorted by id index. The rows first hold vertex
 * numbers and are sorted by those, so that each page of id indexes is read only once. */
static bool build_sparse_rows(struct result *result, struct error *error)
{
    const struct memory_result *in_memory = result->in_memory;
    struct sparse_row *rows = result->rows = memory_alloc(in_memory->count * sizeof *rows);
    if (!rows) {
        return error_memory(error);
    }
    for (uint64_t i = 0; i < in_memory->count; i++) {
        rows[i] = (struct sparse_row){in_memory->vertices[i],
                                      memory_result_value(in_memory->type, in_memory->values, i)};
    }
    qsort(rows, in_memory->count, sizeof *rows, compare_rows);
    id_index_t id_indexes[ID_INDEXES_PER_PAGE];
    uint64_t loaded = UINT64_MAX;
    for (uint64_t i = 0; i < in_memory->count; i++) {
        uint64_t first = rows[i].id_index - rows[i].id_index % ID_INDEXES_PER_PAGE;
        if (first != loaded &&
            !ids_read_id_indexes(result->ids, (vertex_t)first,
                                 MIN(ID_INDEXES_PER_PAGE, ids_count(result->ids) - first),
                                 id_indexes, error)) {
            return false;
        }
        loaded = first;
        rows[i].id_index = id_indexes[rows[i].id_index - first];
    }
    qsort(rows, in_memory->count, sizeof *rows, compare_rows);
    return true;
}

struct result *result_wrap(struct memory_result *in_memory, struct ids *ids, struct error *error)
{
    struct result *result = memory_zeroed(1, sizeof *result);
    if (!result) {
        error_memory(error);
        return NULL;
    }
    result->header = (struct result_header){
        .magic = RESULT_MAGIC,
        .format = FORMAT_OF_RESULTS,
        .type = (uint8_t)in_memory->type,
        .shape = (uint8_t)in_memory->shape,
        .rows = in_memory->shape == RESULT_LISTED ? in_memory->count : ids_count(ids),
        .stored = in_memory->count,
    };
    result->in_memory = memory_result_retain(in_memory);
    result->ids = ids_retain(ids);
    if (in_memory->shape != RESULT_DENSE && !build_sparse_rows(result, error)) {
        result_close(result);
        return NULL;
    }
    return result;
}

ALWAYS_INLINE void gather(void *out, const void *values, const vertex_t *vertices, size_t count,
                          size_t size)
{
    for (size_t i = 0; i < count; i++) {
        memcpy((char *)out + i * size, (const char *)values + vertices[i] * size, size);
    }
}

/* Reads at most BLOCK values of a dense result, in their stored type. */
static bool read_dense(const struct result *result, uint64_t first, size_t count, void *out,
                       struct error *error)
{
    size_t size = memory_result_value_size(result_type(result));
    if (result->path) {
        return stream_read(&result->stream, sizeof result->header + first * size, out, count * size,
                           error);
    }
    if (result->in_memory->in_file) {
        return file_read_at(result->in_memory->fd, "the job's scratch file", out, count * size,
                            first * size, error);
    }
    vertex_t vertices[BLOCK];
    if (!ids_read_vertices(result->ids, (id_index_t)first, count, vertices, error)) {
        return false;
    }
    const void *values = result->in_memory->values;
    if (result->in_memory->sliced) {
        for (size_t i = 0; i < count; i++) {
            ((uint8_t *)out)[i] = memory_result_sliced_value(values, vertices[i]);
        }
    } else if (size == 1) {
        gather(out, values, vertices, count, 1);
    } else if (size == 2) {
        gather(out, values, vertices, count, 2);
    } else if (size == 4) {
        gather(out, values, vertices, count, 4);
    } else {
        gather(out, values, vertices, count, 8);
    }
    return true;
}

static bool read_sparse(const struct result *result, uint64_t first, size_t count,
                        struct sparse_row *rows, struct error *error)
{
    if (result->path) {
        return stream_read(&result->stream, sizeof result->header + first * sizeof *rows, rows,
                           count * sizeof *rows, error);
    }
    memcpy(rows, result->rows + first, count * sizeof *rows);
    return true;
}

ALWAYS_INLINE void offer_typed(struct selection *selection, enum value_type type,
                               const union block *block, uint64_t first, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        selection_offer(selection, first + i, memory_result_value(type, block, i));
    }
}

static void offer_block(const struct result *result, struct selection *selection,
                        const union block *block, uint64_t first, size_t count)
{
    enum value_type type = result_type(result);
    if (result->header.shape != RESULT_DENSE) {
        for (size_t i = 0; i < count; i++) {
            selection_offer(selection, block->rows[i].id_index, block->rows[i].value);
        }
    } else if (type == VALUE_U8) {
        offer_typed(selection, VALUE_U8, block, first, count);
    } else if (type == VALUE_F32) {
        offer_typed(selection, VALUE_F32, block, first, count);
    } else {
        offer_typed(selection, type, block, first, count);
    }
}

static size_t row_size(const struct result *result)
{
    return result->header.shape == RESULT_DENSE ? memory_result_value_size(result_type(result))
                                                : sizeof(struct sparse_row);
}

/* Gives the stored rows to a selection and a writer, either of which may be NULL. */
static bool pass_over(const struct result *result, struct selection *selection,
                      struct stream_writer *writer, struct error *error)
{
    const struct result_header *header = &result->header;
    bool dense = header->shape == RESULT_DENSE;
    size_t size = row_size(result);
    for (uint64_t first = 0, count; first < header->stored; first += count) {
        union block block;
        count = MIN(dense ? BLOCK : SPARSE_BLOCK, header->stored - first);
        if (!(dense ? read_dense(result, first, count, &block, error)
                    : read_sparse(result, first, count, block.rows, error)) ||
            (writer && !stream_append(writer, &block, count * size, error))) {
            return false;
        }
        if (selection) {
            offer_block(result, selection, &block, first, count);
        }
    }
    if (selection) {
        selection_finish(selection);
    }
    return true;
}

struct saving {
    const struct result *result;
    const struct text *label;
};

static bool write_result(const void *context, struct stream_writer *writer, struct error *error)
{
    const struct saving *saving = context;
    struct result_header header = saving->result->header;
    header.labelled = 1;
    uint64_t length = saving->label->length;
    return stream_append(writer, &header, sizeof header, error) &&
           pass_over(saving->result, NULL, writer, error) &&
           stream_append(writer, &length, sizeof length, error) &&
           stream_append(writer, saving->label->data, length, error);
}

bool result_save(const struct result *result, const struct text *label, const char *path,
                 struct error *error)
{
    return stream_save(path, FILE_RESULT, write_result, &(struct saving){result, label}, error);
}

bool result_read_label(const struct result *result, struct text *label, struct error *error)
{
    if (!result->header.labelled) {
        return error_set(error, ERROR_NOT_FOUND,
                         "%s has no label to say whose it is; only a catalogue that knows it can "
                         "bring it back",
                         result->path);
    }
    uint64_t start = sizeof result->header + result->header.stored * row_size(result);
    uint64_t length;
    if (!stream_read(&result->stream, start, &length, sizeof length, error)) {
        return false;
    }
    /* Read in parts, so that a corrupt length fails at the end of the file before much memory is
     * allocated. */
    for (uint64_t done = 0; done < length;) {
        size_t part = MIN(length - done, 16 * PAGE_PAYLOAD);
        char *room = text_reserve(label, part);
        if (!room) {
            return error_memory(error);
        }
        if (!stream_read(&result->stream, start + sizeof length + done, room, part, error)) {
            return false;
        }
        text_commit(label, part);
        done += part;
    }
    return length > 0 || error_set(error, ERROR_CORRUPT, "%s has an empty label", result->path);
}

bool result_select(const struct result *result, struct selection *selection, struct error *error)
{
    return pass_over(result, selection, NULL, error);
}

static bool check_header(const struct result *result, struct error *error)
{
    const struct result_header *header = &result->header;
    bool ours = memcmp(header->magic, RESULT_MAGIC, sizeof header->magic) == 0;
    if (ours && header->format > FORMAT_VERSION) {
        return error_set(error, ERROR_INVALID,
                         "%s has format %u, and this release reads up to %d; use a newer one",
                         result->path, header->format, FORMAT_VERSION);
    }
    bool sound = header->type <= VALUE_ID_INDEX && header->shape <= RESULT_LISTED &&
                 header->rows <= VERTEX_LIMIT && header->stored <= header->rows &&
                 (header->shape == RESULT_SPARSE || header->stored == header->rows);
    return (ours && sound) || error_set(error, ERROR_CORRUPT, "%s is no result", result->path);
}

struct result *result_open(const char *path, struct error *error)
{
    struct result *result = memory_zeroed(1, sizeof *result);
    if (!result || !(result->path = memory_copy_string(path))) {
        error_memory(error);
    } else if (stream_open(&result->stream,
                           &(struct page_file){.folder = result->path, FILE_RESULT}, error) &&
               stream_read(&result->stream, 0, &result->header, sizeof result->header, error) &&
               check_header(result, error)) {
        return result;
    }
    result_close(result);
    return NULL;
}

void result_close(struct result *result)
{
    if (result) {
        stream_close(&result->stream);
        memory_result_release(result->in_memory);
        ids_release(result->ids);
        memory_free(result->rows);
        memory_free(result->path);
        memory_free(result);
    }
}

enum value_type result_type(const struct result *result)
{
    return (enum value_type)result->header.type;
}

uint64_t result_rows(const struct result *result)
{
    return result->header.rows;
}

/* Fills values[] for the id indexes [first, first + count) from the stored rows in that range, and
 * sets `*found` to the number of those rows. */
static bool spread_sparse(const struct result *result, uint64_t first, size_t count, double *values,
                          size_t *found, struct error *error)
{
    struct sparse_row rows[256];
    uint64_t low = 0;
    for (uint64_t high = result->header.stored; low < high;) {
        uint64_t middle = (low + high) / 2;
        if (!read_sparse(result, middle, 1, rows, error)) {
            return false;
        }
        low = rows->id_index < first ? middle + 1 : low;
        high = rows->id_index < first ? high : middle;
    }
    for (size_t i = 0; i < count; i++) {
        values[i] = INFINITY;
    }
    for (*found = 0; low < result->header.stored; low += COUNT_OF(rows)) {
        size_t part = MIN(COUNT_OF(rows), result->header.stored - low);
        if (!read_sparse(result, low, part, rows, error)) {
            return false;
        }
        for (size_t i = 0; i < part; i++, ++*found) {
            if (rows[i].id_index - first >= count) {
                return true;
            }
            values[rows[i].id_index - first] = rows[i].value;
        }
    }
    return true;
}

static bool widen_dense(const struct result *result, uint64_t first, size_t count, double *values,
                        struct error *error)
{
    union block stored;
    for (size_t done = 0; done < count; done += BLOCK) {
        size_t part = MIN(BLOCK, count - done);
        if (!read_dense(result, first + done, part, &stored, error)) {
            return false;
        }
        for (size_t i = 0; i < part; i++) {
            values[done + i] = memory_result_value(result_type(result), &stored, i);
        }
    }
    return true;
}

bool result_read(const struct result *result, uint64_t first, size_t count, id_index_t *id_indexes,
                 double *values, struct error *error)
{
    if (first > result->header.rows || count > result->header.rows - first) {
        return error_set(error, ERROR_INTERNAL, "a read passes the end of a result");
    }
    if (result->header.shape == RESULT_LISTED) {
        for (size_t i = 0; i < count; i++) {
            struct sparse_row row;
            if (!read_sparse(result, first + i, 1, &row, error)) {
                return false;
            }
            id_indexes[i] = (id_index_t)row.id_index;
            values[i] = row.value;
        }
        return true;
    }
    for (size_t i = 0; i < count; i++) {
        id_indexes[i] = (id_index_t)(first + i);
    }
    size_t found;
    return result->header.shape == RESULT_DENSE
               ? widen_dense(result, first, count, values, error)
               : spread_sparse(result, first, count, values, &found, error);
}

bool result_find(const struct result *result, id_index_t id_index, double *value,
                 struct error *error)
{
    if (result->header.shape != RESULT_LISTED) {
        return result_read(result, id_index, 1, &id_index, value, error);
    }
    size_t found;
    return spread_sparse(result, id_index, 1, value, &found, error) &&
           (found ||
            error_set(error, ERROR_NOT_FOUND,
                      "the result has no row for that vertex; read it whole to see which it has"));
}
