/* The scenario `compact`. It measures the size of the compact layout, and times the mix on it
 * against the full layout. */
#include "bench/growth/harness.h"

#define GRAPH "compact"

/* The full layout is in the store, which holds other graphs too, so its size is taken from the
 * server's report. */
bool growth_compact(struct harness *harness, struct error *error)
{
    const struct dataset *dataset = &harness->dataset;
    const char *data = harness->workspace.run;
    struct harness_sizes before;
    struct harness_sizes after;
    if (!harness_clone_store(harness, error) || !harness_measure(data, &before, error) ||
        !harness_start_with_buffer(harness, data, 2 * dataset->stored_bytes, error) ||
        !harness_import(harness, GRAPH, dataset->file, "compact", error) ||
        !harness_measure(data, &after, error)) {
        return false;
    }
    double edges = (double)dataset->csr.shape.edges;
    struct figure_table *figures = &harness->figures;
    figure_table_put(figures, "full_bytes_per_edge", "bytes an edge, full layout",
                     (double)dataset->stored_bytes / edges, FIGURE_PLAIN);
    figure_table_put(figures, "bytes_per_edge", "bytes an edge, compact layout",
                     (after.all - before.all) / edges, FIGURE_PLAIN);
    figure_table_put(figures, "structure_bytes_per_edge", "  without weights and ids",
                     (after.structure - before.structure) / edges, FIGURE_PLAIN);
    return harness_compare_mix(harness, dataset->name, "the mix on the full layout", GRAPH,
                               "the mix on the compact layout", error);
}
