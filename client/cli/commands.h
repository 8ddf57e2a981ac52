/* The table of commands, from which parsing, help and dispatch all follow. */
#pragma once

#include "client/cli/session.h"

struct command {
    const char *name;
    const char *operands; /* as the help shows them */
    int least_operands;
    int most_operands;
    uint64_t options; /* OPTION_BITs, besides OPTIONS_COMMON */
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

bool command_import(struct session *session);
bool command_graphs(struct session *session);
bool command_info(struct session *session);
bool command_drop(struct session *session);
bool command_submit(struct session *session);
bool command_jobs(struct session *session);
bool command_status(struct session *session);
bool command_wait(struct session *session);
bool command_cancel(struct session *session);
bool command_result(struct session *session);
bool command_run(struct session *session);
bool command_algorithms(struct session *session);
bool command_stats(struct session *session);
bool command_help(struct session *session);
