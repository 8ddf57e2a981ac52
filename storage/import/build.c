#include "storage/import/build.h"

#include "storage/import/order/numbering.h"
#include "storage/import/sort/duplicates.h"
#include "storage/import/support/disk_quota.h"
#include "storage/import/support/weight.h"

struct build {
    struct haul *haul;
    struct workspace *space;
    const struct build_options *options;
    struct writer *writer;
    struct allowance allowance;
};

static bool write_edges(void *context, enum side side, const vertex_t *owners,
                        const vertex_t *neighbors, const void *weights, size_t count,
                        struct error *error)
{
    struct build *build = context;
    return writer_add_edges(build->writer, side, owners, neighbors, weights, count, error) &&
           allowance_add_entries(&build->allowance, count, error);
}

static bool write_dealt(struct build *build, const struct numbering *numbering,
                        const struct piles *piles, struct error *error)
{
    struct workspace *space = build->space;
    spool_close(&build->haul->spill.spool);
    workspace_unmap(space, build->haul->degrees);
    enum import_duplicates rule = build->options->duplicates;
    enum weight_type weight_type;
    if (!repeats_survey(piles, rule, &build->haul->ids, numbering->vertex_of, &weight_type,
                        error)) {
        return false;
    }
    if (piles->weight_type == WEIGHT_NONE && weight_type != WEIGHT_NONE) {
        workspace_note(space,
                       "The edges have no weights, so each weighs as many times as it is given.");
    }
    if (build->options->compact && numbering->order == ORDER_TRAVERSAL && !piles->directed) {
        workspace_note(space,
                       "This looks like a road map or a mesh. Each step of a search reads all "
                       "of a compact graph, so searches will be very slow.");
    }
    workspace_phase(space, "writing", 990);
    struct writer_options options = {
        .vertices = build->haul->vertices,
        .expected_entries = piles->entries >> piles->directed,
        .version = build->options->version,
        .directed = piles->directed,
        .compact = build->options->compact,
        .disks = build->options->disks,
        .ranks = build->options->ranks,
        .order = numbering->order,
        .id_type = build->haul->ids.type,
        .max_id = build->haul->ids.last_number,
        .weight_type = weight_type,
    };
    build->writer = writer_open(space->folder, &options, error);
    if (!build->writer || !idlist_write(&build->haul->ids, build->writer, error) ||
        !writer_set_order(build->writer, numbering->vertex_of, error)) {
        return false;
    }
    idlist_close(&build->haul->ids);
    workspace_unmap(space, numbering->vertex_of);
    return piles_drain(piles, rule == IMPORT_REFUSE ? IMPORT_KEEP_LEAST : rule, weight_type,
                       write_edges, build, error);
}

static bool write_graph(struct build *build, struct error *error)
{
    struct workspace *space = build->space;
    struct numbering numbering = {
        .space = space,
        .spill = &build->haul->spill,
        .vertices = build->haul->vertices,
        .degrees = build->haul->degrees,
    };
    workspace_phase(space, "numbering", 470);
    if (!numbering_choose(&numbering, error)) {
        return false;
    }
    struct piles piles = {
        .space = space,
        .vertices = build->haul->vertices,
        .directed = build->options->directed,
        .weight_type = weight_narrowest(build->haul->spill.misfits),
    };
    workspace_phase(space, "sorting", 700);
    bool ok =
        piles_deal(&piles, &build->haul->spill, build->haul->degrees, numbering.vertex_of, error) &&
        write_dealt(build, &numbering, &piles, error);
    piles_close(&piles);
    return ok;
}

bool build_graph(struct haul *haul, struct workspace *space, const struct build_options *options,
                 struct graph_facts *facts, struct error *error)
{
    struct build build = {haul, space, options,
                          .allowance = {space->folder, options->disks, .limit = space->max_stored}};
    bool ok = write_graph(&build, error) && workspace_check(space, error) &&
              writer_commit(build.writer, facts, error) &&
              allowance_check(&build.allowance, facts->bytes, error);
    writer_close(build.writer);
    return ok;
}
