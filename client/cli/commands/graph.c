/* The commands import, graphs, info, drop, rename, share, unshare and verify. */
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "client/cli/commands/handlers.h"
#include "client/cli/jobs/import.h"
#include "client/cli/jobs/wait.h"
#include "client/cli/output/report.h"
#include "client/cli/term/display.h"
#include "client/cli/term/text_table.h"
#include "protocol/json.h"

static void print_import(const cJSON *record)
{
    report_import(stdout, json_get_string(record, "graph", "?"), record);
}

/* Catches a NAME that was left out, as in "import *.txt", or that was put last. */
static bool check_name(struct session *session, const char *last)
{
    const char *name = session_operand(session, 0);
    struct stat status;
    if (session_option(session, OPTION_SERVER_PATH) || strcmp(name, last) == 0 ||
        stat(name, &status) != 0 || !S_ISREG(status.st_mode)) {
        return true;
    }
    if (strcmp(last, "-") != 0 && !strpbrk(last, "./") && access(last, F_OK) != 0) {
        return session_usage(session, "there is no file %s; the order is import NAME FILE...",
                             last);
    }
    display_line(stderr, "note: %s is taken as the graph's name; the file of that name is not read",
                 name);
    return true;
}

bool command_import(struct session *session)
{
    int files = cJSON_GetArraySize(session->arguments.operands) - 1;
    if (!check_name(session, session_operand(session, files))) {
        return false;
    }
    cJSON *record = import_files(session, session_operand(session, 0), 1, files);
    return session_show(session, record, print_import);
}

static void append_grantees(struct text *out, const cJSON *info)
{
    const cJSON *grantees = json_get(info, "shared_with");
    const cJSON *grantee;
    cJSON_ArrayForEach (grantee, grantees) {
        text_append_string(out, out->length ? ", " : "");
        display_value(out, grantee);
    }
}

static bool any_is_shared(const cJSON *graphs)
{
    bool shared = false;
    const cJSON *graph;
    cJSON_ArrayForEach (graph, graphs) {
        shared |= cJSON_GetArraySize(json_get(graph, "shared_with")) > 0;
    }
    return shared;
}

static void print_graphs(const cJSON *result)
{
    const cJSON *graphs = json_get(result, "graphs");
    if (cJSON_GetArraySize(graphs) == 0) {
        display_line(stderr, "No graphs yet. Add one with 'gsctl import NAME FILE'.");
        return;
    }
    struct text_table table = {.layout = "lrrllrl"};
    text_table_add_headings(&table, "GRAPH\tVERTICES\tEDGES\tDIRECTED\tWEIGHTED\tSIZE");
    text_table_add(&table, "%s", any_is_shared(graphs) ? "SHARED WITH" : "");
    const cJSON *graph;
    cJSON_ArrayForEach (graph, graphs) {
        text_table_add(&table, "%s", json_get_string(graph, "name", "?"));
        text_table_add(&table, "%s", display_field(graph, "vertices").text);
        text_table_add(&table, "%s", display_field(graph, "edges").text);
        text_table_add(&table, "%s", cJSON_IsTrue(json_get(graph, "directed")) ? "yes" : "no");
        text_table_add(&table, "%s", cJSON_IsTrue(json_get(graph, "weighted")) ? "yes" : "no");
        text_table_add(
            &table, "%s",
            display_size(graph, json_get(graph, "total_bytes") ? "total_bytes" : "bytes").text);
        struct text grantees = {0};
        append_grantees(&grantees, graph);
        text_table_add(&table, "%s", grantees.data ? grantees.data : "");
        text_free(&grantees);
    }
    text_table_print(&table, stdout);
    cJSON_ArrayForEach (graph, graphs) {
        const char *unavailable = json_get_string(graph, "unavailable", NULL);
        if (unavailable) {
            display_line(stdout, "%s is unavailable: %s", json_get_string(graph, "name", "?"),
                         unavailable);
        }
    }
}

bool command_graphs(struct session *session)
{
    return session_show(session, session_call(session, "graph.list", NULL), print_graphs);
}

static void print_info(const cJSON *info)
{
    display_line(stdout, "%s, version %s, %s by %s on %s", json_get_string(info, "name", "?"),
                 display_field(info, "version").text,
                 json_get(info, "added") ? "updated" : "imported",
                 json_get_string(info, "owner", "?"),
                 display_time(json_get_number(info, "created", 0)).text);
    report_graph(stdout, info);
    report_sample(stdout, info);
    struct text grantees = {0};
    append_grantees(&grantees, info);
    if (grantees.data) {
        display_line(stdout, "  shared with %s", grantees.data);
    }
    text_free(&grantees);
}

static void print_sample(const cJSON *info)
{
    bool terminal = isatty(STDOUT_FILENO);
    const cJSON *sample = json_get(info, "sample");
    const cJSON *id;
    cJSON_ArrayForEach (id, sample) {
        const char *text = cJSON_IsString(id) ? id->valuestring : "";
        if (terminal) {
            display_line(stdout, "%s", text);
        } else {
            puts(text); /* unescaped, so that a script can pass it back */
        }
    }
}

static cJSON *call_on_version(struct session *session, const char *method)
{
    cJSON *params = cJSON_CreateObject();
    cJSON_AddStringToObject(params, "graph", session_operand(session, 0));
    session_pass_option(session, OPTION_VERSION, params, "version");
    return session_call(session, method, params);
}

bool command_info(struct session *session)
{
    cJSON *info = call_on_version(session, "graph.info");
    return session_show(session, info,
                        session_option(session, OPTION_SAMPLE) ? print_sample : print_info);
}

static void print_dropped(const cJSON *result)
{
    display_line(stdout, "Dropped %s", json_get_string(result, "name", "?"));
}

bool command_drop(struct session *session)
{
    cJSON *result = session_call_on(session, "graph.drop", "graph", session_operand(session, 0));
    return session_show(session, result, print_dropped);
}

static void print_renamed(const cJSON *info)
{
    display_line(stdout, "Renamed the graph to %s", json_get_string(info, "name", "?"));
}

bool command_rename(struct session *session)
{
    cJSON *params = cJSON_CreateObject();
    cJSON_AddStringToObject(params, "graph", session_operand(session, 0));
    cJSON_AddStringToObject(params, "name", session_operand(session, 1));
    return session_show(session, session_call(session, "graph.rename", params), print_renamed);
}

static void print_grantees(const cJSON *info)
{
    const char *name = json_get_string(info, "name", "?");
    struct text grantees = {0};
    append_grantees(&grantees, info);
    if (grantees.data) {
        display_line(stdout, "%s is shared with %s, as %s/%s", name, grantees.data,
                     json_get_string(info, "owner", "?"), name);
    } else {
        display_line(stdout, "%s is shared with nobody", name);
    }
    text_free(&grantees);
}

static bool change_grantees(struct session *session, const char *method)
{
    cJSON *params = cJSON_CreateObject();
    cJSON_AddStringToObject(params, "graph", session_operand(session, 0));
    cJSON_AddStringToObject(params, "tenant", session_operand(session, 1));
    return session_show(session, session_call(session, method, params), print_grantees);
}

bool command_share(struct session *session)
{
    return change_grantees(session, "graph.share");
}

bool command_unshare(struct session *session)
{
    return change_grantees(session, "graph.unshare");
}

static void print_verified(const cJSON *record)
{
    display_line(stdout, "%s is intact; checked in %s", json_get_string(record, "graph", "?"),
                 display_duration(report_seconds(record)).text);
}

bool command_verify(struct session *session)
{
    cJSON *begun = call_on_version(session, "graph.verify");
    return session_show(session, wait_until_done(session, begun), print_verified);
}
