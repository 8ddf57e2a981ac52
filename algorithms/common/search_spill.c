/* Plans and runs a spilling BFS or SSSP, and writes the result of one that has no target. */
#include "algorithms/common/search_spill.h"

#include "algorithms/common/spill_queue.h"

void search_spill_plan(const struct gs_job *job, struct gs_plan *plan, bool weighted)
{
    plan->sets = weighted ? 3 : 2;
    plan->bytes = weighted ? 0 : bitmap_bytes(job->graph->vertices);
    plan->worker_bytes = CACHE_LINE;
    if (weighted || gs_param_given(job, SEARCH_TARGET)) {
        spill_queue_plan(job, plan);
    }
    if (gs_param_given(job, SEARCH_TARGET)) {
        path_spill_plan(job, plan);
        spill_column_plan(job, plan, 2, PATH_SPILL_WINDOW_BYTES, 0);
    } else {
        spill_column_plan(job, plan, 1, weighted ? 2 * COLUMN_CELL : COLUMN_CELL, 0);
    }
}

static struct distance_stats compute_stats(struct gs_job *job, struct spill_column *distances,
                                           uint64_t *cells)
{
    struct distance_stats stats = {0};
    WINDOWS_EACH (block, job, 0, job->graph->vertices, COLUMN_BLOCK) {
        spill_column_read(distances, block, cells);
        double sum = 0;
        for (uint64_t i = 0; i < window_size(block); i++) {
            double distance = cells[i] ? distance_decode(cells[i]) : 0;
            stats.count += cells[i] != 0;
            stats.max = MAX(stats.max, distance);
            sum += distance;
        }
        stats.sum += sum;
    }
    return stats;
}

static void write_result(struct gs_job *job, const struct search *search,
                         struct spill_column *distances)
{
    uint64_t *cells = gs_job_alloc(job, COLUMN_BLOCK, COLUMN_CELL);
    struct distance_stats stats = compute_stats(job, distances, cells);
    struct memory_result *result = hosting_result(job);
    result->type = search_value_type(&stats, !search->weighted || job->graph->whole_weights);
    size_t size = memory_result_value_size(result->type);
    struct gs_file *file = gs_file_create(job, job->graph->vertices * size);
    uint32_t bin_width = search->histogram ? search_bin_width((uint32_t)stats.max) : 0;
    WINDOWS_EACH (block, job, 0, job->graph->vertices, COLUMN_BLOCK) {
        spill_column_read(distances, block, cells);
        /* The values overwrite the cells, which is safe because no value is wider than a cell. */
        for (uint64_t i = 0; i < window_size(block); i++) {
            double distance = distance_decode(cells[i]);
            if (bin_width && cells[i]) {
                stats.bins[(uint32_t)distance / bin_width]++;
            }
            union {
                uint8_t u8;
                uint16_t u16;
                uint32_t u32;
                double f64;
            } value;
            search_store_distance(result->type, &value, 0, distance);
            memcpy((char *)cells + i * size, &value, size);
        }
        gs_file_write(job, file, block.first * size, cells, window_size(block) * size);
    }
    hosting_check_memory(job, search_summarise(result, search, &stats));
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
    struct spill_column *distances = spill_column_create(job);
    find_distances(job, &search, distances);
    (search.target == VERTEX_NONE ? write_result : path_spill_trace)(job, &search, distances);
}
