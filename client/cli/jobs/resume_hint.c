#include "client/cli/jobs/resume_hint.h"

#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "base/util.h"
#include "client/cli/jobs/job_ids.h"
#include "client/cli/term/display.h"
#include "client/cli/term/progress.h"

#define PLAIN_BYTES "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_@%+=:,./-"

/* These messages change only while the handler is not installed. */
static struct text on_interrupt;
static struct text on_loss;
static struct sigaction before;

static void advise_and_die(int number)
{
    ssize_t ignored = write(STDERR_FILENO, on_interrupt.data, on_interrupt.length);
    (void)ignored;
    /* A shell stops its script only if the command dies of the signal. */
    raise(number);
}

static void append_shell_word(struct text *out, const char *word)
{
    if (*word && !word[strspn(word, PLAIN_BYTES)]) {
        text_append_string(out, word);
        return;
    }
    text_append_string(out, "'");
    for (const char *quote; (quote = strchr(word, '\'')); word = quote + 1) {
        escape_controls(out, word, (size_t)(quote - word));
        text_append_string(out, "'\\''");
    }
    escape_controls(out, word, strlen(word));
    text_append_string(out, "'");
}

/* Appends a command to paste, with the options that reach the same server as the same tenant. */
static void append_command(struct text *out, const struct session *session, const char *name,
                           const char *operands)
{
    static const enum option kept[] = {OPTION_SOCKET, OPTION_HOST,    OPTION_TOKEN_FILE,
                                       OPTION_TLS,    OPTION_CA_FILE, OPTION_PLAINTEXT,
                                       OPTION_AS};
    text_printf(out, "  gsctl %s%s%s", name, *operands ? " " : "", operands);
    for (size_t i = 0; i < COUNT_OF(kept); i++) {
        const char *value = session_option(session, kept[i]);
        if (value) {
            text_printf(out, " %s", option_specs[kept[i]].name);
        }
        if (value && option_specs[kept[i]].value) {
            text_append_string(out, " ");
            append_shell_word(out, value);
        }
    }
    text_append_string(out, "\n");
}

static void start_message(void)
{
    text_append_string(&on_interrupt, progress_begin().enabled ? PROGRESS_ERASE : "");
}

static void install(void)
{
    display_require_memory(!on_interrupt.failed && !on_loss.failed);
    struct sigaction catcher = {.sa_handler = advise_and_die, .sa_flags = SA_RESETHAND};
    sigaction(SIGINT, NULL, &before);
    sigaction(SIGINT, before.sa_handler == SIG_IGN ? &before : &catcher, NULL);
}

void resume_hint_begin(const struct session *session, const cJSON *ids)
{
    struct text named = {0};
    bool listed = job_ids_describe(&named, ids);
    bool one = cJSON_GetArraySize(ids) == 1;
    const char *operands = listed ? named.data : "- <FILE_OF_IDS";
    start_message();
    text_printf(&on_interrupt, "gsctl: stopped waiting, but the %s on. Pick %s up again with\n",
                one ? "job goes" : "jobs go", one ? "it" : "them");
    append_command(&on_interrupt, session, "wait", operands);
    text_printf(&on_interrupt, "or stop %s with\n", one ? "it" : "them");
    append_command(&on_interrupt, session, "cancel", operands);
    text_append_string(&on_loss, "Jobs survive a restart. Once the server is back, go on with\n");
    append_command(&on_loss, session, "wait", operands);
    text_free(&named);
    install();
}

void resume_hint_begin_submitting(const struct session *session)
{
    text_printf(&on_loss, "Jobs that were accepted go on, even if their ids were not printed. %s\n",
                session_option(session, OPTION_KEY)
                    ? "The same command\nsubmits only the rest. To see them:"
                    : "To see them:");
    append_command(&on_loss, session, "jobs", "");
    start_message();
    text_append_string(&on_interrupt, "gsctl: stopped submitting.\n");
    text_append(&on_interrupt, on_loss.data, on_loss.length);
    install();
}

void resume_hint_end(struct session *session)
{
    sigaction(SIGINT, &before, NULL);
    if (client_lost(session->client)) {
        session_report(session);
        fputs(on_loss.data, stderr);
        session->advised = true;
    }
    text_free(&on_interrupt);
    text_free(&on_loss);
}
