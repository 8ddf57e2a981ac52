/* gsctl: the command line of GraphShare. */
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "client/cli/command_table.h"
#include "client/cli/commands/help.h"
#include "client/cli/complete.h"
#include "client/cli/jobs/notices.h"
#include "client/cli/session/session.h"
#include "client/cli/term/display.h"
#include "client/cli/term/std_streams.h"

/* cJSON's allocator. If an allocation could fail, a request might silently lose a parameter, and
 * the server would compute something else. */
static void *allocate_or_exit(size_t size)
{
    void *block = malloc(size);
    display_require_memory(block != NULL);
    return block;
}

static bool dispatch(struct session *session)
{
    if (!arguments_parse(&session->arguments, NULL, &session->error)) {
        session->status = STATUS_USAGE;
        return false;
    }
    const struct command *command = session->arguments.command;
    if (session_option(session, OPTION_HELP)) {
        help_print(stdout, command);
        return true;
    }
    if (!command) {
        return session_usage(session, "name a command");
    }
    arguments_warn_unused(&session->arguments);
    return (command->needs_no_server ||
            (session_choose_server(session) && (session->client = session_connect(session)))) &&
           command->run(session);
}

static enum status explain_failure(struct session *session)
{
    const struct command *command = session->arguments.command;
    session_report(session);
    if (session->advised) {
        return session->status;
    }
    if (session->status == STATUS_USAGE) {
        display_line(stderr, "Try 'gsctl help%s%s'.", command ? " " : "",
                     command ? command->name : "");
    } else if (session->status == STATUS_NO_SERVER && command && !command->needs_no_server) {
        fputs("Start graphshared, or name a running one with --socket, --host or GS_SOCKET.\n"
              "'gsctl run FILE ALGORITHM' needs no server.\n",
              stderr);
    }
    return session->status == STATUS_DONE ? STATUS_FAILED : session->status;
}

int main(int argc, char **argv)
{
    if (!std_streams_reserve()) {
        perror("gsctl: cannot open /dev/null in place of a closed stream");
        return STATUS_FAILED;
    }
    /* A closed pipe ends gsctl quietly, whatever its parent did with the signal. */
    signal(SIGPIPE, SIG_DFL);
    cJSON_InitHooks(&(cJSON_Hooks){allocate_or_exit, free});
    command_table_register();
    if (argc < 2) {
        help_print(stderr, NULL);
        return STATUS_USAGE;
    }
    if (argc == 2 && strcmp(argv[1], "--version") == 0) {
        puts("gsctl " GRAPHSHARE_VERSION);
        return STATUS_DONE;
    }
    if (strcmp(argv[1], "__complete") == 0) {
        complete_print(argv + 2);
        return STATUS_DONE;
    }

    struct session session = {.arguments.words = argv + 1};
    bool ok = dispatch(&session);
    notices_finish();
    if (ok && (fflush(stdout) != 0 || ferror(stdout))) {
        ok = error_system(&session.error, errno, "cannot write stdout");
    }
    session_disconnect(&session, session.client);
    enum status status = ok ? STATUS_DONE : explain_failure(&session);
    cJSON_Delete(session.algorithms);
    arguments_free(&session.arguments);
    return (int)status;
}
