#include "storage/import/build.h"

#include "storage/import/order/numbering.h"
#include "storage/import/sort/duplicates.h"
#include "storage/import/support/disk_quota.h"
#include "storage/import/support/weight.h"

struct build {
    struct parsed_graph *parsed;
    struct workspace *space;
    const struct build_options *options;
    struct writer *writer;
    struct disk_quota quota;
};

static bool write_edges(void *context, enum side side, const vertex_t *owners,
                        const vertex_t *neighbors, const void *weights, size_t count,
                        struct error *error)
{
    struct build *build = context;
    return writer_add_edges(build->writer, side, owners, neighbors, weights, count, error) &&
           disk_quota_add_entries(&build->quota, count, error);
}

static bool write_sorted(struct build *build, const struct numbering *numbering,
                         const struct bucket_sort *sort, struct error *error)
{
    struct workspace *space = build->space;
    spool_close(&build->parsed->edge_file.spool);
    workspace_unmap(space, build->parsed->degrees);
    enum import_duplicates rule = build->options->duplicates;
    enum weight_type weight_type;
    if (!duplicates_check(sort, rule, &build->parsed->ids, numbering->vertex_of, &weight_type,
                          error)) {
        return false;
    }
    if (sort->weight_type == WEIGHT_NONE && weight_type != WEIGHT_NONE) {
        workspace_note(space,
                       "The edges have no weights, so each weighs as many times as it is given.");
    }
    if (build->options->compact && numbering->order == ORDER_TRAVERSAL && !sort->directed) {
        workspace_note(space,
                       "This looks like a road map or a mesh. Each step of a search reads all "
                       "of a compact graph, so searches will be very slow.");
    }
    workspace_phase(space, "writing", 990);
    struct writer_options options = {
        .vertices = build->parsed->vertices,
        .expected_entries = sort->entries >> sort->directed,
        .version = build->options->version,
        .directed = sort->directed,
        .compact = build->options->compact,
        .disks = build->options->disks,
        .ranks = build->options->ranks,
        .order = numbering->order,
        .id_type = build->parsed->ids.type,
        .max_id = build->parsed->ids.last_number,
        .weight_type = weight_type,
    };
    build->writer = writer_open(space->folder, &options, error);
    if (!build->writer || !id_list_write(&build->parsed->ids, build->writer, error) ||
        !writer_set_order(build->writer, numbering->vertex_of, error)) {
        return false;
    }
    id_list_close(&build->parsed->ids);
    workspace_unmap(space, numbering->vertex_of);
    return bucket_sort_merge(sort, rule == IMPORT_REFUSE ? IMPORT_KEEP_LEAST : rule, weight_type,
                             write_edges, build, error);
}

static bool write_graph(struct build *build, struct error *error)
{
    struct workspace *space = build->space;
    struct numbering numbering = {
        .space = space,
        .edge_file = &build->parsed->edge_file,
        .vertices = build->parsed->vertices,
        .degrees = build->parsed->degrees,
    };
    workspace_phase(space, "numbering", 470);
    if (!numbering_choose(&numbering, error)) {
        return false;
    }
    struct bucket_sort sort = {
        .space = space,
        .vertices = build->parsed->vertices,
        .directed = build->options->directed,
        .weight_type = weight_narrowest(build->parsed->edge_file.unfit_types),
    };
    workspace_phase(space, "sorting", 700);
    bool ok = bucket_sort_scatter(&sort, &build->parsed->edge_file, build->parsed->degrees,
                                  numbering.vertex_of, error) &&
              write_sorted(build, &numbering, &sort, error);
    bucket_sort_close(&sort);
    return ok;
}

bool build_graph(struct parsed_graph *parsed, struct workspace *space,
                 const struct build_options *options, struct graph_facts *facts,
                 struct error *error)
{
    struct build build = {parsed, space, options,
                          .quota = {space->folder, options->disks, .limit = space->max_stored}};
    bool ok = write_graph(&build, error) && workspace_check(space, error) &&
              writer_commit(build.writer, facts, error) &&
              disk_quota_check(&build.quota, facts->bytes, error);
    writer_close(build.writer);
    return ok;
}
