#include "server/recovery/rank_recovery.h"

static bool check_count(const struct model *model, const struct version *version, unsigned ranks,
                        struct error *error)
{
    const struct graph_entry *entry = graphs_find_number(model, version->record.graph);
    unsigned present = mpi_world_size(model->world);
    return ranks <= present ||
           error_set(error, ERROR_CONFLICT,
                     "the graph %s is spread over %u ranks, and this start has %u; start with "
                     "mpirun -n %u. To go on with fewer, then drop the graph, and import it again "
                     "afterwards",
                     entry ? entry->record.name : "that was last dropped", ranks, present, ranks);
}

bool rank_recovery_run(struct model *model, bool *crashed, struct error *error)
{
    struct text kept = {0};
    bool ok = true;
    LIST_EACH (link, &model->graphs.versions) {
        const struct version *version = CONTAINER_OF(link, struct version, link);
        if (!ok || version->record.emptied || version->base) {
            continue;
        }
        /* A graph with a damaged manifest may yet be repaired, so its partitions are kept. */
        struct graph_facts facts = {0};
        graph_read_facts(
            folder_path(&model->datastore->folder, FOLDER_GRAPHS, version->record.number).text,
            &facts, &(struct error){0});
        if (facts.ranks != 1) {
            const struct distributed_graph graph = {facts.stamp, facts.ranks};
            text_append(&kept, &graph, sizeof graph);
            ok = check_count(model, version, facts.ranks, error);
        }
    }
    LIST_EACH (link, &model->orphans.all) {
        LIST_EACH (member, &orphan_at(link)->versions) {
            const struct orphan_version *version = orphan_version_at(member);
            const struct distributed_graph graph = {
                version->stamp, MIN(version->ranks, mpi_world_size(model->world))};
            if (version->ranks != 1 && !version->label.version.emptied) {
                text_append(&kept, &graph, sizeof graph);
            }
        }
    }
    ok = ok &&
         partition_sender_open(model->sender, &model->datastore->folder, &kept, crashed, error);
    text_free(&kept);
    return ok;
}
