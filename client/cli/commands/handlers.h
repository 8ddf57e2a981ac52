/* The function that carries out each command. One that fails leaves the cause in the session. */
#pragma once

#include "client/cli/session/session.h"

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
