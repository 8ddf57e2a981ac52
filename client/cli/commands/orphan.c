/* The commands orphans and adopt, for the data that recovery set aside. */
#include <string.h>

#include "client/cli/commands/handlers.h"
#include "client/cli/term/display.h"
#include "client/cli/term/text_table.h"
#include "protocol/json.h"

static void add_number(struct text_table *table, const cJSON *orphan, const char *key)
{
    text_table_add(table, "%s",
                   cJSON_IsNumber(json_get(orphan, key)) ? display_field(orphan, key).text : "-");
}

static void print_orphans(const cJSON *result)
{
    const cJSON *orphans = json_get(result, "orphans");
    if (cJSON_GetArraySize(orphans) == 0) {
        display_line(stderr, "No orphans: recovery has set nothing aside.");
        return;
    }
    struct text_table table = {.layout = "llllrrrlr"};
    text_table_add_headings(&table,
                            "ORPHAN\tKIND\tNAME\tOWNER\tVERSION\tVERTICES\tEDGES\tJOB\tSIZE");
    const cJSON *orphan;
    cJSON_ArrayForEach (orphan, orphans) {
        text_table_add(&table, "%s", json_get_string(orphan, "orphan", "?"));
        text_table_add(&table, "%s", json_get_string(orphan, "kind", "?"));
        text_table_add(&table, "%s", json_get_string(orphan, "name", "-"));
        text_table_add(&table, "%s", json_get_string(orphan, "owner", "-"));
        add_number(&table, orphan, "version");
        add_number(&table, orphan, "vertices");
        add_number(&table, orphan, "edges");
        text_table_add(&table, "%s", json_get_string(orphan, "job", "-"));
        text_table_add(&table, "%s", display_size(orphan, "bytes").text);
    }
    text_table_print(&table, stdout);
    if (json_get_number(result, "total", 0) > cJSON_GetArraySize(orphans)) {
        display_line(stderr, "These are the first %s of %s.",
                     display_number(cJSON_GetArraySize(orphans)).text,
                     display_field(result, "total").text);
    }
    display_line(stderr, "'gsctl adopt' takes back all that know their name and owner.");
}

static void print_deleted(const cJSON *result)
{
    display_line(stdout, "Deleted orphan %s", json_get_string(result, "orphan", "?"));
}

bool command_orphans(struct session *session)
{
    const char *to_delete = session_option(session, OPTION_DELETE_ORPHAN);
    return to_delete
               ? session_show(session,
                              session_call_on(session, "orphan.delete", "orphan", to_delete),
                              print_deleted)
               : session_show(session, session_call(session, "orphan.list", NULL), print_orphans);
}

static void print_adopted(const cJSON *result)
{
    const cJSON *adopted = json_get(result, "adopted");
    const cJSON *orphan;
    cJSON_ArrayForEach (orphan, adopted) {
        const char *id = json_get_string(orphan, "orphan", "?");
        const char *owner = json_get_string(orphan, "owner", "?");
        if (strcmp(json_get_string(orphan, "kind", ""), "result") == 0) {
            display_line(stdout, "Adopted %s as the result of job %s, for %s", id,
                         json_get_string(orphan, "job", "?"), owner);
        } else if (!cJSON_IsNumber(json_get(orphan, "version"))) {
            display_line(stdout, "Adopted %s, for %s", id, owner);
        } else {
            display_line(stdout, "Adopted %s as version %s of %s, for %s", id,
                         display_field(orphan, "version").text,
                         json_get_string(orphan, "name", "?"), owner);
        }
    }
    if (json_get_number(result, "adopted_total", 0) > cJSON_GetArraySize(adopted)) {
        display_line(stdout, "Adopted %s in all", display_field(result, "adopted_total").text);
    }
    if (cJSON_GetArraySize(adopted) + cJSON_GetArraySize(json_get(result, "left")) == 0) {
        display_line(stderr, "There are no orphans to adopt.");
    }
}

bool command_adopt(struct session *session)
{
    cJSON *params = cJSON_CreateObject();
    if (session_operand(session, 0)) {
        cJSON_AddStringToObject(params, "orphan", session_operand(session, 0));
    }
    session_pass_option(session, OPTION_ADOPTED_NAME, params, "name");
    session_pass_option(session, OPTION_ADOPTER, params, "tenant");
    cJSON *result = session_call(session, "orphan.adopt", params);
    cJSON *left = cJSON_Duplicate(json_get(result, "left"), true);
    bool shown = session_show(session, result, print_adopted);
    const cJSON *orphan;
    cJSON_ArrayForEach (orphan, left) {
        display_error("orphan %s was not adopted: %s", json_get_string(orphan, "orphan", "?"),
                      json_get_string(orphan, "reason", "the server gave no reason"));
    }
    bool none_left = cJSON_GetArraySize(left) == 0;
    cJSON_Delete(left);
    return shown && none_left;
}
