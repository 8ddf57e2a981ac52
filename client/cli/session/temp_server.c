#include "client/cli/session/temp_server.h"

#include <stdio.h>

#include "base/util.h"
#include "client/launch.h"

bool temp_server_run(struct session *session, bool (*work)(struct session *session))
{
    static const enum option passed[] = {OPTION_MEMORY, OPTION_THREADS, OPTION_PLUGINS};
    /* None of this server's state outlives the command, so it neither drains nor keeps
     * checkpoints. */
    const char *flags[2 * COUNT_OF(passed) + 3] = {"--drain=0", "--checkpoint-interval=0"};
    for (size_t i = 0, count = 2; i < COUNT_OF(passed); i++) {
        if (session_option(session, passed[i])) {
            flags[count++] = option_specs[passed[i]].name;
            flags[count++] = session_option(session, passed[i]);
        }
    }
    struct launch launch;
    if (!launch_start(&launch, &(struct launch_options){.flags = flags}, &session->error)) {
        session->status = STATUS_NO_SERVER;
        return false;
    }
    session->target = (struct client_target){.socket = launch.socket};
    session->client = session_connect(session);
    bool ok = session->client && work(session);
    session_disconnect(session, session->client);
    session->client = NULL;
    session->target.socket = NULL;

    fflush(stdout);
    struct error error;
    if (!launch_stop(&launch, &error)) {
        session_report(session);
        session->error = error;
        return false;
    }
    return ok;
}
