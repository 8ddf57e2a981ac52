#include "scheduler/host/files.h"

#include <errno.h>
#include <math.h>
#include <unistd.h>

#include "storage/graph/graph.h"

#define TRANSFER (8 * MIB) /* bytes moved between two yields */
#define VERTEX_BLOCK 2044U

static void close_file(struct host_object *object)
{
    const struct gs_file *file = (struct gs_file *)object;
    if (file->fd >= 0) {
        scratch_close(file->fd);
    }
}

struct gs_file *gs_file_create(struct gs_job *job, uint64_t size)
{
    struct host *host = host_of(job);
    struct gs_file *file = host_push(host, sizeof *file);
    file->object.close = close_file;
    file->size = size;
    file->fd = host_open_scratch(host);
    struct error error;
    if (file->fd >= 0 && !scratch_extend(file->fd, "the job's scratch file", size, false, &error)) {
        host_fail(host, &error);
    }
    host_check(host);
    return file;
}

static void transfer(struct gs_job *job, const struct gs_file *file, uint64_t offset, char *bytes,
                     uint64_t size, bool writing)
{
    struct host *host = host_of(job);
    if (offset > file->size || size > file->size - offset) {
        host_blame(host, "went past the end of a file");
    }
    for (uint64_t done = 0; done < size; done += TRANSFER) {
        size_t part = MIN(TRANSFER, size - done);
        if (writing) {
            host_write(host, file->fd, bytes + done, part, offset + done);
        } else {
            host_read(host, file->fd, bytes + done, part, offset + done);
        }
        gs_job_yield(job);
    }
}

void gs_file_read(struct gs_job *job, struct gs_file *file, uint64_t offset, void *bytes,
                  uint64_t size)
{
    transfer(job, file, offset, bytes, size, false);
}

void gs_file_write(struct gs_job *job, struct gs_file *file, uint64_t offset, const void *bytes,
                   uint64_t size)
{
    transfer(job, file, offset, (char *)bytes, size, true);
}

/* Makes one pass over the values, and copies those whose id indexes fall in the window. */
static void fill_window(struct host *host, struct gs_file *file, char *window,
                        uint64_t first_id_index, uint64_t held)
{
    enum value_type type = host->result->type;
    size_t size = memory_result_value_size(type);
    uint64_t vertices = host->graph.vertices;
    union {
        double reals[VERTEX_BLOCK];
        uint32_t counts[VERTEX_BLOCK];
    } values = {0};
    for (uint64_t first = 0; first < vertices; first += VERTEX_BLOCK) {
        id_index_t id_indexes[VERTEX_BLOCK];
        size_t count = MIN(VERTEX_BLOCK, vertices - first);
        gs_graph_read_ranks(&host->api, first, count, id_indexes);
        gs_file_read(&host->api, file, first * size, &values, count * size);
        for (size_t i = 0; i < count; i++) {
            if (type == VALUE_F64 ? !(values.reals[i] > -INFINITY)
                                  : type == VALUE_ID_INDEX && values.counts[i] + 1 > vertices) {
                host_blame(host, "gave a value that is no number, or a rank that does not exist");
            }
            if (id_indexes[i] - first_id_index < held) {
                memcpy(window + (id_indexes[i] - first_id_index) * size, (char *)&values + i * size,
                       size);
            }
        }
    }
}

void gs_file_give_values(struct gs_job *job, struct gs_file *file)
{
    struct host *host = host_of(job);
    if (!host->args->plan.values_in_file || host->result->in_file) {
        host_blame(host, "gave a file of values that it did not plan");
    }
    uint64_t vertices = host->graph.vertices;
    size_t size = memory_result_value_size(host->result->type);
    struct gs_file *by_id = gs_file_create(job, vertices * size);
    uint64_t span = MIN((gs_job_room(job) + FILES_MIN_MEMORY / 2) / size, vertices);
    char *window = gs_job_alloc(job, span, size);
    for (uint64_t first = 0; first < vertices; first += span) {
        uint64_t count = MIN(span, vertices - first);
        fill_window(host, file, window, first, count);
        gs_file_write(job, by_id, first * size, window, count * size);
    }
    memory_result_take_file(host->result, by_id->fd, vertices);
    by_id->fd = -1;
    gs_job_free(job, by_id);
}
