/* The commands update, versions and compact. */
#include "base/util.h"
#include "client/cli/commands/handlers.h"
#include "client/cli/jobs/import.h"
#include "client/cli/jobs/wait.h"
#include "client/cli/output/report.h"
#include "client/cli/term/display.h"
#include "client/cli/term/text_table.h"
#include "protocol/json.h"

static void print_update(const cJSON *record)
{
    const cJSON *summary = json_get(record, "summary");
    const char *name = json_get_string(record, "graph", "?");
    if (cJSON_IsTrue(json_get(summary, "dry_run"))) {
        display_line(stdout, "Would update %s from version %s", name,
                     display_field(record, "version").text);
    } else {
        display_line(stdout, "Updated %s to version %s", name,
                     display_field(record, "version").text);
    }
    report_graph(stdout, summary);
}

bool command_update(struct session *session)
{
    if (!session_option(session, OPTION_ADD) && !session_option(session, OPTION_REMOVE) &&
        !session_option(session, OPTION_REMOVE_VERTICES) &&
        !session_option(session, OPTION_VERTICES)) {
        return session_usage(
            session, "say what changes: --add FILE, --remove FILE or --remove-vertices FILE");
    }
    return session_show(session, import_changes(session, session_operand(session, 0)),
                        print_update);
}

static void print_versions(const cJSON *result)
{
    static const char *const counts[] = {"vertices", "edges", "added", "replaced", "removed"};
    struct text_table table = {.layout = "rlrrrrrrrr"};
    text_table_add_headings(
        &table, "VERSION\tMADE\tVERTICES\tEDGES\tADDED\tREPLACED\tREMOVED\tBASE\tOWN SIZE");
    const cJSON *versions = json_get(result, "versions");
    bool removes_vertices = false;
    const cJSON *version;
    cJSON_ArrayForEach (version, versions) {
        removes_vertices |= json_get_number(version, "removed_vertices", 0) > 0;
    }
    text_table_add(&table, "%s", removes_vertices ? "REMOVED VERTICES" : "");
    cJSON_ArrayForEach (version, versions) {
        text_table_add(&table, "%s", display_field(version, "version").text);
        text_table_add(&table, "%s", display_time(json_get_number(version, "created", 0)).text);
        for (size_t i = 0; i < COUNT_OF(counts); i++) {
            text_table_add(&table, "%s",
                           json_get(version, counts[i]) ? display_field(version, counts[i]).text
                                                        : "-");
        }
        text_table_add(
            &table, "%s",
            cJSON_IsNumber(json_get(version, "base")) ? display_field(version, "base").text : "-");
        text_table_add(&table, "%s", display_size(version, "own_bytes").text);
        text_table_add(&table, "%s",
                       !removes_vertices ? ""
                       : json_get(version, "removed_vertices")
                           ? display_field(version, "removed_vertices").text
                           : "-");
    }
    text_table_print(&table, stdout);
    fflush(stdout);
    display_line(stderr, "%s on disk in all; the server keeps up to %s of a graph",
                 display_size(result, "total_bytes").text,
                 display_count(json_get_number(result, "keep", 0), "version", "versions").text);
}

bool command_versions(struct session *session)
{
    cJSON *result =
        session_call_on(session, "graph.versions", "graph", session_operand(session, 0));
    return session_show(session, result, print_versions);
}

static void print_compacted(const cJSON *record)
{
    display_line(stdout, "Compacted version %s of %s in %s", display_field(record, "version").text,
                 json_get_string(record, "graph", "?"),
                 display_duration(report_seconds(record)).text);
    report_graph(stdout, json_get(record, "summary"));
}

bool command_compact(struct session *session)
{
    cJSON *begun = session_call_on(session, "graph.compact", "graph", session_operand(session, 0));
    return session_show(session, wait_until_done(session, begun), print_compacted);
}
