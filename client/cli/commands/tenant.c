/* The command whoami, and the actions of the command tenant. */
#include "client/cli/args/commands.h"
#include "client/cli/args/usage_errors.h"
#include "client/cli/commands/handlers.h"
#include "client/cli/term/display.h"
#include "client/cli/term/text_table.h"
#include "protocol/json.h"

typedef struct display_text figure_fn(const cJSON *object, const char *key);

static const char *name_of(const cJSON *record)
{
    return json_get_string(record, "name", "?");
}

static struct display_text cpu_time(const cJSON *record)
{
    return display_duration(json_get_number(json_get(record, "used"), "cpu_seconds", 0));
}

/* "3 of 8", or only "3" where there is no limit. */
static void add_use(struct text_table *table, const cJSON *record, const char *used,
                    const char *limit, figure_fn *figure, const char *unlimited)
{
    struct display_text now = figure(json_get(record, "used"), used);
    if (cJSON_IsNumber(json_get(record, limit))) {
        text_table_add(table, "%s of %s", now.text, figure(record, limit).text);
    } else {
        text_table_add(table, "%s%s", now.text, unlimited);
    }
}

static void print_tenant(const cJSON *record)
{
    const char *user = json_get_string(record, "user", NULL);
    display_line(stdout, "%s: %s%s%s, %s", name_of(record),
                 cJSON_IsTrue(json_get(record, "admin")) ? "the administrator" : "a tenant",
                 user ? ", Unix user " : "", user ? user : "",
                 cJSON_IsTrue(json_get(record, "has_token")) ? "with a token" : "with no token");
    struct text_table table = {.layout = "ll", .indent = 2};
    text_table_add(&table, "Memory");
    add_use(&table, record, "memory", "memory", display_size, "; no limit");
    text_table_add(&table, "Disk");
    add_use(&table, record, "disk", "disk", display_size, "; no limit");
    text_table_add(&table, "Running");
    add_use(&table, record, "running", "jobs", display_field, "; no limit");
    text_table_add(&table, "Queued");
    add_use(&table, record, "queued", "queued", display_field, "; no limit");
    text_table_add(&table, "CPU");
    text_table_add(&table, "%s so far; weight %s", cpu_time(record).text,
                   display_field(record, "weight").text);
    text_table_add(&table, "Scratch");
    add_use(&table, record, "scratch", "scratch", display_size, "; no limit");
    text_table_print(&table, stdout);
}

static void print_tenants(const cJSON *result)
{
    struct text_table table = {.layout = "lllrrrrrrr"};
    text_table_add_headings(
        &table, "TENANT\tUSER\tTOKEN\tWEIGHT\tMEMORY\tDISK\tRUNNING\tQUEUED\tCPU\tSCRATCH");
    const cJSON *tenants = json_get(result, "tenants");
    const cJSON *record;
    cJSON_ArrayForEach (record, tenants) {
        text_table_add(&table, "%s", name_of(record));
        text_table_add(&table, "%s", json_get_string(record, "user", "-"));
        text_table_add(&table, "%s", cJSON_IsTrue(json_get(record, "has_token")) ? "yes" : "no");
        text_table_add(&table, "%s", display_field(record, "weight").text);
        add_use(&table, record, "memory", "memory", display_size, "");
        add_use(&table, record, "disk", "disk", display_size, "");
        add_use(&table, record, "running", "jobs", display_field, "");
        add_use(&table, record, "queued", "queued", display_field, "");
        text_table_add(&table, "%s", cpu_time(record).text);
        add_use(&table, record, "scratch", "scratch", display_size, "");
    }
    text_table_print(&table, stdout);
}

static void print_token(const cJSON *result)
{
    display_line(stdout, "%s", json_get_string(result, "token", ""));
    display_line(stderr, "The token of %s is shown only this once. Keep it for --token-file.",
                 name_of(result));
}

static void print_revoked(const cJSON *record)
{
    display_line(stdout, "%s now has no token; 'gsctl tenant rotate %s' makes one", name_of(record),
                 name_of(record));
}

static void print_removed(const cJSON *result)
{
    display_line(stdout, "Removed %s", name_of(result));
}

/* Makes a call's parameters from the operand and the options that were given; each action's table
 * entry says which it takes. */
static cJSON *gather_params(const struct session *session)
{
    cJSON *params = cJSON_CreateObject();
    session_pass_option(session, OPTION_USER, params, "user");
    session_pass_option(session, OPTION_MEMORY_QUOTA, params, "memory");
    session_pass_option(session, OPTION_DISK_QUOTA, params, "disk");
    session_pass_option(session, OPTION_SCRATCH_QUOTA, params, "scratch");
    session_pass_option(session, OPTION_JOBS_QUOTA, params, "jobs");
    session_pass_option(session, OPTION_QUEUED_QUOTA, params, "queued");
    session_pass_option(session, OPTION_WEIGHT, params, "weight");
    session_pass_option(session, OPTION_FORCE, params, "force");
    if (session_operand(session, 0)) {
        cJSON_AddStringToObject(params, "tenant", session_operand(session, 0));
    }
    return params;
}

static bool act(struct session *session, const char *method, void (*print)(const cJSON *result))
{
    return session_show(session, session_call(session, method, gather_params(session)), print);
}

bool command_tenant(struct session *session)
{
    const char *action = session_operand(session, 0);
    struct suggestion suggestion =
        usage_errors_suggest_command(session->arguments.command, action ? action : "");
    return session_usage(session,
                         "tenant takes add, list, info, set, remove, rotate or revoke%s%s%s%s",
                         action ? ", not '" : "", action ? action : "", action ? "'" : "",
                         suggest_phrase(&suggestion, "").text);
}

bool command_tenant_add(struct session *session)
{
    return act(session, "tenant.add", print_token);
}

bool command_tenant_list(struct session *session)
{
    return act(session, "tenant.list", print_tenants);
}

bool command_tenant_info(struct session *session)
{
    return act(session, "tenant.info", print_tenant);
}

bool command_tenant_set(struct session *session)
{
    cJSON *params = gather_params(session);
    if (cJSON_GetArraySize(params) == 1) {
        cJSON_Delete(params);
        return session_usage(session, "say what to set, such as --memory 2G");
    }
    return session_show(session, session_call(session, "tenant.set", params), print_tenant);
}

bool command_tenant_remove(struct session *session)
{
    return act(session, "tenant.remove", print_removed);
}

bool command_tenant_rotate(struct session *session)
{
    return act(session, "tenant.rotate", print_token);
}

bool command_tenant_revoke(struct session *session)
{
    return act(session, "tenant.revoke", print_revoked);
}
