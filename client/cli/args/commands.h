/* The table of commands, from which parsing, help and dispatch all follow. */
#pragma once

#include "client/cli/session/session.h"

struct command {
    const char *name;     /* two words for an action of a group: "tenant add" */
    const char *operands; /* as the help shows them */
    int least_operands;
    int most_operands;
    option_set options; /* OPTION_BITs, besides OPTIONS_COMMON */
    bool takes_params;
    bool needs_no_server; /* otherwise session->client is connected before `run` */
    const char *summary;
    const char *examples;
    const char *details; /* or NULL */
    bool (*run)(struct session *session);
};

/* NULL past the last one. */
const struct command *commands_at(size_t index);
const struct command *commands_find(const char *name);
/* NULL unless `group` has an action of that name. */
const struct command *commands_find_action(const struct command *group, const char *name);
/* Whether `command` is an action of `group`. */
bool commands_is_action(const struct command *command, const struct command *group);

bool command_import(struct session *session);
bool command_update(struct session *session);
bool command_versions(struct session *session);
bool command_compact(struct session *session);
bool command_export(struct session *session);
bool command_graphs(struct session *session);
bool command_info(struct session *session);
bool command_drop(struct session *session);
bool command_rename(struct session *session);
bool command_share(struct session *session);
bool command_unshare(struct session *session);
bool command_verify(struct session *session);
bool command_submit(struct session *session);
bool command_jobs(struct session *session);
bool command_status(struct session *session);
bool command_wait(struct session *session);
bool command_cancel(struct session *session);
bool command_delete(struct session *session);
bool command_result(struct session *session);
bool command_run(struct session *session);
bool command_algorithms(struct session *session);
bool command_stats(struct session *session);
bool command_top(struct session *session);
bool command_tenant(struct session *session);
bool command_tenant_add(struct session *session);
bool command_tenant_list(struct session *session);
bool command_tenant_info(struct session *session);
bool command_tenant_set(struct session *session);
bool command_tenant_remove(struct session *session);
bool command_tenant_rotate(struct session *session);
bool command_tenant_revoke(struct session *session);
bool command_orphans(struct session *session);
bool command_adopt(struct session *session);
bool command_help(struct session *session);
