/* The commands algorithms and stats. */
#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "client/cli/args/params.h"
#include "client/cli/commands/handlers.h"
#include "client/cli/output/report.h"
#include "client/cli/session/job_params.h"
#include "client/cli/session/temp_server.h"
#include "client/cli/term/display.h"
#include "client/cli/term/text_table.h"
#include "protocol/json.h"

static const char *placeholder(const char *type)
{
    static const char *const pairs[][2] = {
        {"flag", ""}, {"integer", "N"}, {"real", "X"}, {"vertex", "V"}, {"vertices", "V..."}};
    for (size_t i = 0; i < COUNT_OF(pairs); i++) {
        if (strcmp(type, pairs[i][0]) == 0) {
            return pairs[i][1];
        }
    }
    return "VALUE";
}

static void print_algorithm(const cJSON *algorithm)
{
    const char *alias = json_get_string(algorithm, "alias", NULL);
    display_line(stdout, "%s%s%s", json_get_string(algorithm, "name", "?"), alias ? " or " : "",
                 alias ? alias : "");
    display_line(stdout, "  %s", json_get_string(algorithm, "help", ""));
    struct text_table table = {.layout = "ll", .indent = 2};
    const cJSON *params = json_get(algorithm, "params");
    const cJSON *param;
    cJSON_ArrayForEach (param, params) {
        const char *help = json_get_string(param, "help", "");
        const char *name = json_get_string(param, "name", "?");
        const char *value = placeholder(json_get_string(param, "type", ""));
        if (params_is_shadowed(name)) {
            text_table_add(&table, "%s=%s", params_option_name(name).text, *value ? value : "true");
        } else {
            text_table_add(&table, "%s %s", params_option_name(name).text, value);
        }
        if (cJSON_IsNumber(json_get(param, "default"))) {
            text_table_add(&table, "%s (default %s)", help, display_field(param, "default").text);
        } else {
            bool required = cJSON_IsTrue(json_get(param, "required"));
            text_table_add(&table, "%s%s", help, required ? " (required)" : "");
        }
    }
    text_table_print(&table, stdout);
}

static void print_algorithms(const cJSON *result)
{
    const cJSON *algorithms = json_get(result, "algorithms");
    const cJSON *algorithm;
    cJSON_ArrayForEach (algorithm, algorithms) {
        print_algorithm(algorithm);
        if (algorithm->next) {
            putchar('\n');
        }
    }
}

static bool list_algorithms(struct session *session)
{
    if (!session_operand(session, 0)) {
        return session_show(session, session_call(session, "algorithm.list", NULL),
                            print_algorithms);
    }
    const cJSON *algorithm = job_params_load(session)
                                 ? job_params_find_algorithm(session, session_operand(session, 0))
                                 : NULL;
    return session_show(session, cJSON_Duplicate(algorithm, true), print_algorithm);
}

/* Users of `run` need the list too. They may have no server, or one that denies them, so this falls
 * back on a temporary server. */
bool command_algorithms(struct session *session)
{
    if (session_option(session, OPTION_PLUGINS)) {
        return temp_server_run(session, list_algorithms);
    }
    if (!session_choose_server(session)) {
        return false;
    }
    session->client = session_connect(session);
    if (session->client && list_algorithms(session)) {
        return true;
    }
    const char *socket = getenv("GS_SOCKET");
    bool named = session_option(session, OPTION_SOCKET) || session_option(session, OPTION_HOST) ||
                 (socket && *socket);
    if (named || (session->client && session->error.kind != ERROR_DENIED)) {
        return false;
    }
    if (session_option(session, OPTION_AS) || session_option(session, OPTION_TOKEN_FILE)) {
        display_warning("%s; this lists what 'gsctl run' offers instead", session->error.message);
    }
    session_disconnect(session, session->client);
    session->client = NULL;
    session->status = STATUS_DONE;
    session->error.kind = ERROR_NONE;
    return temp_server_run(session, list_algorithms);
}

static void add_folders(struct text_table *table, const cJSON *folders)
{
    const cJSON *folder;
    cJSON_ArrayForEach (folder, folders) {
        const char *path = json_get_string(folder, "path", "");
        text_table_add(table, "Folder %s", display_field(folder, "disk").text);
        text_table_add(table, "%s%s%s", path, *path ? " is " : "",
                       cJSON_IsTrue(json_get(folder, "missing")) ? "missing" : "in use");
    }
}

static void print_stats(const cJSON *stats)
{
    struct text sharing = {0};
    report_sharing(&sharing, stats);
    struct text_table table = {.layout = "ll"};
    text_table_add(&table, "Reading");
    text_table_add(&table, "%s", sharing.data);
    text_table_add(&table, "Chunks");
    text_table_add(
        &table, "%s loads for %s uses; %s shared by batches, %s by algorithms",
        display_field(stats, "chunks_loaded").text, display_field(stats, "chunk_visits").text,
        display_field(stats, "shared_loads").text, display_field(stats, "mixed_loads").text);
    text_table_add(&table, "Jobs");
    text_table_add(
        &table, "%s running, %s queued; %s shared a pass, %s merged",
        display_field(stats, "jobs_running").text, display_field(stats, "jobs_queued").text,
        display_field(stats, "jobs_in_lanes").text, display_field(stats, "jobs_merged").text);
    text_table_add(&table, "Buffer");
    text_table_add(&table, "%s of %s used; %s hits, %s evictions",
                   display_size(stats, "buffer_used").text, display_size(stats, "buffer_size").text,
                   display_field(stats, "buffer_hits").text,
                   display_field(stats, "evictions").text);
    text_table_add(&table, "Memory");
    text_table_add(&table, "%s of %s reserved; %s resident, at most %s",
                   display_size(stats, "memory_used").text,
                   display_size(stats, "memory_limit").text, display_size(stats, "rss").text,
                   display_size(stats, "peak_rss").text);
    if (json_get_number(stats, "bytes_spilled", 0) > 0) {
        text_table_add(&table, "Messages");
        text_table_add(&table, "%s went to disk", display_size(stats, "bytes_spilled").text);
    }
    if (cJSON_GetArraySize(json_get(stats, "data_folders")) > 1) {
        add_folders(&table, json_get(stats, "data_folders"));
    }
    if (json_get_number(stats, "orphans", 0) > 0) {
        text_table_add(&table, "Orphans");
        text_table_add(&table, "%s set aside by recovery; 'gsctl orphans' lists them",
                       display_field(stats, "orphans").text);
    }
    text_table_add(&table, "Server");
    text_table_add(
        &table, "up %s; %s, %s", display_duration(json_get_number(stats, "uptime", 0)).text,
        display_count(json_get_number(stats, "graphs", 0), "graph", "graphs").text,
        display_count(json_get_number(stats, "connections", 0), "connection", "connections").text);
    text_table_print(&table, stdout);
    text_free(&sharing);
}

bool command_stats(struct session *session)
{
    return session_show(session, session_call(session, "server.stats", NULL), print_stats);
}
