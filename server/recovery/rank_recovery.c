#include "server/recovery/rank_recovery.h"

#include "server/server.h"

static bool check_count(const struct server *server, const struct version *version, unsigned ranks,
                        struct error *error)
{
    const struct graph_entry *entry = graphs_find_number(server, version->record.graph);
    unsigned present = crew_size(server->crew);
    return ranks <= present ||
           error_set(error, ERROR_CONFLICT,
                     "the graph %s is spread over %u ranks, and this start has %u; start with "
                     "mpirun -n %u. To go on with fewer, then drop the graph, and import it again "
                     "afterwards",
                     entry ? entry->record.name : "that was last dropped", ranks, present, ranks);
}

bool spread_open(struct server *server, bool *crashed, struct error *error)
{
    struct text kept = {0};
    bool ok = true;
    LIST_EACH (link, &server->graphs.versions) {
        const struct version *version = CONTAINER_OF(link, struct version, link);
        if (!ok || version->record.emptied || version->base) {
            continue;
        }
        /* One whose manifest is damaged may be mended, so its partitions stay. */
        struct graph_facts facts = {0};
        graph_read_facts(folder_path(&server->folder, FOLDER_GRAPHS, version->record.number).text,
                         &facts, &(struct error){0});
        if (facts.ranks != 1) {
            const struct dealer_graph graph = {facts.stamp, facts.ranks};
            text_append(&kept, &graph, sizeof graph);
            ok = check_count(server, version, facts.ranks, error);
        }
    }
    LIST_EACH (link, &server->orphans.all) {
        LIST_EACH (member, &orphan_at(link)->versions) {
            const struct orphan_version *version = orphan_version_at(member);
            const struct dealer_graph graph = {version->stamp,
                                               MIN(version->ranks, crew_size(server->crew))};
            if (version->ranks != 1 && !version->label.version.emptied) {
                text_append(&kept, &graph, sizeof graph);
            }
        }
    }
    ok = ok && dealer_open(&server->dealer, &server->folder, &kept, crashed, error);
    text_free(&kept);
    return ok;
}

bool spread_check_whole(const struct graph_facts *facts, const char *deed, struct error *error)
{
    return facts->ranks == 1 ||
           error_set(error, ERROR_INVALID,
                     "a graph that is spread over ranks cannot be %s; import it with --whole, "
                     "which keeps it on rank 0",
                     deed);
}

void spread_put_stats(struct text *out, const struct server *server)
{
    json_open_array(out, "ranks");
    for (unsigned rank = 0; rank < crew_size(server->crew); rank++) {
        struct engine_load load = engine_rank_load(server->engine, rank);
        json_open_object(out, NULL);
        json_put_count(out, "rank", rank);
        json_put_count(out, "bytes_read", load.bytes_read);
        json_put_count(out, "bytes_exchanged", load.bytes_sent);
        json_put_count(out, "buffer_used", load.buffer_used);
        json_put_count(out, "memory_used", load.reserved);
        json_close_object(out);
    }
    json_close_array(out);
}
