/* BFS and SSSP with their distances on disk: the plans, and the answer without a target. */
#include "algorithms/common/search_spill.h"

void search_spill_plan(const struct gs_job *job, struct gs_plan *plan, bool weighted)
{
    plan->sets = weighted ? 3 : 2;
    plan->bytes = weighted ? 0 : bitmap_bytes(job->graph->vertices);
    plan->worker_bytes = CACHE_LINE;
    if (gs_param_given(job, SEARCH_TARGET)) {
        path_plan(job, plan);
        column_plan(job, plan, 2, PATH_WINDOW_BYTES, 0);
    } else {
        column_plan(job, plan, 1, weighted ? 2 * COLUMN_CELL : COLUMN_CELL, 0);
    }
}

static struct reach survey(struct gs_job *job, struct column *distances, uint64_t *cells)
{
    struct reach reach = {0};
    WINDOWS_EACH (block, job, 0, job->graph->vertices, COLUMN_BLOCK) {
        column_read(distances, block, cells);
        double sum = 0;
        for (uint64_t i = 0; i < window_size(block); i++) {
            double distance = cells[i] ? distance_of_nearness(cells[i]) : 0;
            reach.count += cells[i] != 0;
            reach.max = MAX(reach.max, distance);
            sum += distance;
        }
        reach.sum += sum;
    }
    return reach;
}

static void give_distances(struct gs_job *job, const struct search *search,
                           struct column *distances)
{
    uint64_t *cells = gs_job_alloc(job, COLUMN_BLOCK, COLUMN_CELL);
    struct reach reach = survey(job, distances, cells);
    struct memory_result *answer = hosting_result(job);
    answer->type = search_value_type(&reach, !search->weighted || job->graph->whole_weights);
    size_t size = memory_result_value_size(answer->type);
    struct gs_file *file = gs_file_create(job, job->graph->vertices * size);
    uint32_t bin_width = search->histogram ? search_bin_width((uint32_t)reach.max) : 0;
    WINDOWS_EACH (block, job, 0, job->graph->vertices, COLUMN_BLOCK) {
        column_read(distances, block, cells);
        /* In place: no value is wider than a cell. */
        for (uint64_t i = 0; i < window_size(block); i++) {
            double distance = distance_of_nearness(cells[i]);
            if (bin_width && cells[i]) {
                reach.bins[(uint32_t)distance / bin_width]++;
            }
            union {
                uint8_t u8;
                uint16_t u16;
                uint32_t u32;
                double f64;
            } value;
            search_set(answer->type, &value, 0, distance);
            memcpy((char *)cells + i * size, &value, size);
        }
        gs_file_write(job, file, block.first * size, cells, window_size(block) * size);
    }
    hosting_check_memory(job, search_summarise(answer, search, &reach));
    gs_file_give_values(job, file);
}

static gs_vertex vertex_given(const struct gs_job *job, size_t index)
{
    size_t count;
    const gs_vertex *vertices = gs_param_vertices(job, index, &count);
    return count ? *vertices : VERTEX_NONE;
}

void search_spill_run(struct gs_job *job, struct search search, search_spill_fn *find_distances)
{
    search.source = vertex_given(job, SEARCH_SOURCE);
    search.target = vertex_given(job, SEARCH_TARGET);
    struct column *distances = column_create(job);
    find_distances(job, &search, distances);
    (search.target == VERTEX_NONE ? give_distances : path_trace)(job, &search, distances);
}
