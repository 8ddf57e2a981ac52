#include "client/cli/jobs/bulk_submit.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base/clock.h"
#include "base/util.h"
#include "client/cli/jobs/notices.h"
#include "client/cli/jobs/wait.h"
#include "client/cli/term/display.h"
#include "client/cli/term/progress.h"
#include "protocol/json.h"

enum {
    WINDOW = 1024, /* calls in flight: a multiple of every lane width */
    MOST_PAUSES = 50
};

#define PAUSE 0.1 /* seconds, for ended jobs to be saved and leave the queue */

struct window {
    size_t count;
    struct job_list_entry *entries[WINDOW];
    struct error refusals[WINDOW]; /* for the entries that have no reply */
};

static struct window *create_window(void)
{
    struct window *window = calloc(1, sizeof *window);
    display_require_memory(window != NULL);
    return window;
}

/* Fills the window with up to `size` entries that have no reply, starting at `first`. */
static void fill(struct window *window, struct job_list *list, size_t first, size_t size)
{
    window->count = 0;
    for (size_t i = first; i < list->count && window->count < size; i++) {
        if (!list->entries[i].reply) {
            window->entries[window->count++] = &list->entries[i];
        }
    }
}

static bool send_window(struct session *session, struct window *window, bool dry_run)
{
    uint64_t first_call = 0;
    client_hold(session->client);
    for (size_t i = 0; i < window->count; i++) {
        cJSON *params = cJSON_Duplicate(window->entries[i]->request, true);
        if (dry_run) {
            cJSON_AddTrueToObject(params, "dry_run");
        }
        uint64_t call = client_send(session->client, "job.submit", params, &session->error);
        first_call = i ? first_call : call;
    }
    if (!client_flush(session->client, &session->error)) {
        return false;
    }
    for (size_t left = window->count; left > 0; left--) {
        struct client_reply reply;
        if (!client_receive(session->client, CLIENT_FOREVER, &reply, &session->error)) {
            return false;
        }
        uint64_t place = reply.id - first_call;
        if (place >= window->count || window->entries[place]->reply) {
            cJSON_Delete(reply.result);
            return error_set(&session->error, ERROR_CORRUPT,
                             "the server answered a call that nobody made; check the address");
        }
        window->entries[place]->reply = reply.result;
        window->refusals[place] = reply.refusal;
    }
    return true;
}

static void forget_reply(struct job_list_entry *entry)
{
    cJSON_Delete(entry->reply);
    entry->reply = NULL;
}

/* The quota on queued jobs is the only one that clears by waiting. */
static bool lacks_room(const struct error *refusal)
{
    return refusal->kind == ERROR_BUSY ||
           (refusal->kind == ERROR_QUOTA && strstr(refusal->message, " queued jobs"));
}

bool bulk_submit_check(struct session *session, struct job_list *list, bool final)
{
    struct window *window = create_window();
    struct progress progress = progress_begin();
    bool ok = true;
    for (size_t first = 0; ok && first < list->count; first += WINDOW) {
        progress_show(&progress, (double)first / (double)list->count, "checking the jobs");
        fill(window, list, first, WINDOW);
        ok = send_window(session, window, true);
        for (size_t i = 0; ok && i < window->count; i++) {
            if (!window->entries[i]->reply && (final || !lacks_room(&window->refusals[i]))) {
                progress_end(&progress);
                job_list_add_error(list, window->entries[i]->line, &window->refusals[i]);
            } else if (!final) {
                forget_reply(window->entries[i]);
            }
        }
    }
    progress_end(&progress);
    free(window);
    return ok;
}

struct submitter {
    struct session *session;
    struct job_list *list;
    bulk_submit_accepted_fn *accepted;
    cJSON *ids;
    size_t announced;  /* the entries before this one have been reported */
    cJSON *unfinished; /* ids of the jobs that may still hold a place in the queue, oldest first */
    size_t size;       /* of the next window */
    unsigned pauses;   /* since a job was last accepted */
    bool wait_reported;
    struct progress progress;
};

static void announce(struct submitter *submitter, size_t end)
{
    for (; submitter->announced < end; submitter->announced++) {
        struct job_list_entry *entry = &submitter->list->entries[submitter->announced];
        notices_take(entry->reply);
        submitter->accepted(submitter->session, entry->reply);
        if (entry->reply) {
            cJSON_AddItemToArray(submitter->ids,
                                 cJSON_CreateString(json_get_string(entry->reply, "job", "")));
        }
        forget_reply(entry);
    }
    fflush(stdout);
}

/* With `gaps`, it also announces the jobs that come after one that was not submitted. */
static void announce_accepted(struct submitter *submitter, bool gaps)
{
    const struct job_list *list = submitter->list;
    size_t end = submitter->announced;
    for (size_t i = end; i < list->count && (gaps || list->entries[i].reply); i++) {
        end = list->entries[i].reply ? i + 1 : end;
    }
    if (end > submitter->announced) {
        progress_end(&submitter->progress);
        announce(submitter, end);
    }
}

/* Whether waiting may clear the refusal. If only other commands' jobs fill the queue, they may
 * never end, so the wait is short. */
static bool is_temporary(const struct submitter *submitter, const struct error *refusal)
{
    return lacks_room(refusal) && (submitter->unfinished->child || submitter->pauses < MOST_PAUSES);
}

/* Waits for the older half of the unfinished jobs, so that the next window again has enough jobs to
 * share lanes. */
static bool await_room(struct submitter *submitter, const struct error *refusal)
{
    struct session *session = submitter->session;
    progress_end(&submitter->progress);
    if (!submitter->wait_reported) {
        display_line(stderr, "note: waiting for room to submit the rest (%.*s)",
                     (int)strcspn(refusal->message, ";"), refusal->message);
        submitter->wait_reported = true;
    }
    size_t half = ((size_t)cJSON_GetArraySize(submitter->unfinished) + 1) / 2;
    submitter->size = CLAMP(half, 1, WINDOW);
    if (half == 0) {
        struct timespec pause = clock_timespec(PAUSE);
        nanosleep(&pause, NULL);
        submitter->pauses++;
    }
    for (; half > 0; half--) {
        cJSON *record =
            wait_for_job(session, submitter->unfinished->child->valuestring, CLIENT_FOREVER);
        if (!record && session->error.kind != ERROR_NOT_FOUND) {
            return false;
        }
        session->error.kind = ERROR_NONE;
        cJSON_Delete(record);
        cJSON_DeleteItemFromArray(submitter->unfinished, 0);
    }
    return true;
}

static bool submit_window(struct submitter *submitter, struct window *window)
{
    struct job_list *list = submitter->list;
    progress_show(&submitter->progress, (double)submitter->announced / (double)list->count,
                  "submitting the jobs");
    fill(window, list, submitter->announced, submitter->size);
    if (!send_window(submitter->session, window, false)) {
        return false;
    }
    for (size_t i = 0; i < window->count; i++) {
        const char *id = json_get_string(window->entries[i]->reply, "job", NULL);
        if (id) {
            cJSON_AddItemToArray(submitter->unfinished, cJSON_CreateString(id));
            submitter->pauses = 0;
        }
    }
    const struct error *shortage = NULL;
    for (size_t i = 0; i < window->count; i++) {
        if (!window->entries[i]->reply && is_temporary(submitter, &window->refusals[i])) {
            shortage = &window->refusals[i];
        } else if (!window->entries[i]->reply) {
            progress_end(&submitter->progress);
            job_list_add_error(list, window->entries[i]->line, &window->refusals[i]);
        }
    }
    announce_accepted(submitter, false);
    submitter->size = MIN(2 * submitter->size, WINDOW);
    return !shortage || list->error_count > 0 || await_room(submitter, shortage);
}

bool bulk_submit_send(struct session *session, struct job_list *list,
                      bulk_submit_accepted_fn *accepted, cJSON *ids)
{
    struct window *window = create_window();
    struct submitter submitter = {session,
                                  list,
                                  accepted,
                                  ids,
                                  .unfinished = cJSON_CreateArray(),
                                  .size = WINDOW,
                                  .progress = progress_begin()};
    bool ok = true;
    while (ok && list->error_count == 0 && submitter.announced < list->count) {
        ok = submit_window(&submitter, window);
    }
    progress_end(&submitter.progress);
    announce_accepted(&submitter, true);
    cJSON_Delete(submitter.unfinished);
    free(window);
    return ok;
}
