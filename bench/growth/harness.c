#include "bench/growth/harness.h"

#include <errno.h>
#include <fts.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

#include "base/log.h"
#include "base/text.h"
#include "base/util.h"
#include "bench/store.h"

bool harness_start(struct harness *harness, const char *data, const char *flag, struct error *error)
{
    const struct option_list *given = &harness->settings.server_flags;
    const char *flags[OPTION_LIST_LIMIT + 2] = {flag};
    memcpy(flags + (flag != NULL), given->words, given->count * sizeof *given->words);
    return session_launch(&harness->session, data, flags, error);
}

bool harness_start_with_buffer(struct harness *harness, const char *data, uint64_t bytes,
                               struct error *error)
{
    char flag[40];
    snprintf(flag, sizeof flag, "--buffer=%" PRIu64, bytes * 5 / 4 + 16 * MIB);
    return harness_start(harness, data, flag, error);
}

bool harness_stop(struct harness *harness, bool ok, struct error *error)
{
    ok = session_close(&harness->session, ok, error);
    harness->session = (struct session){0};
    return ok;
}

bool harness_clone_store(struct harness *harness, struct error *error)
{
    bool ok =
        store_claim(harness->workspace.store, NULL, error) &&
        harness_start(harness, harness->workspace.store, NULL, error) &&
        dataset_prepare(&harness->dataset, &harness->workspace, harness->session.client, error);
    return harness_stop(harness, ok, error) &&
           workspace_clone_store(&harness->workspace, harness->workspace.store, error);
}

bool harness_import(struct harness *harness, const char *graph, const char *file,
                    const char *layout, struct error *error)
{
    log_info("importing %s as '%s'", harness->dataset.label, graph);
    cJSON *options = cJSON_CreateObject();
    struct client_upload upload = {
        .graph = graph,
        .file = file,
        .options = options,
        .direction = harness->dataset.directed ? CLIENT_DIRECTED : CLIENT_UNDIRECTED,
    };
    struct client *client = harness->session.client;
    bool ok =
        (!layout || cJSON_AddStringToObject(options, "layout", layout) || error_memory(error)) &&
        session_finish_job(client, client_upload(client, &upload, error), error);
    cJSON_Delete(options);
    return ok;
}

static void count_file(const FTSENT *entry, struct text *seen, struct harness_sizes *sizes)
{
    const struct stat *status = entry->fts_statp;
    for (size_t at = 0; at < seen->length; at += sizeof status->st_ino) {
        if (memcmp(seen->data + at, &status->st_ino, sizeof status->st_ino) == 0) {
            return;
        }
    }
    if (status->st_nlink > 1) {
        text_append(seen, (const char *)&status->st_ino, sizeof status->st_ino);
    }
    sizes->all += (double)status->st_size;
    if (strstr(entry->fts_name, ".lists") || strstr(entry->fts_name, ".weights")) {
        sizes->edges += (double)status->st_size;
    }
    if (strncmp(entry->fts_name, "ids.", 4) != 0 && !strstr(entry->fts_name, ".weights")) {
        sizes->structure += (double)status->st_size;
    }
}

bool harness_measure(const char *data, struct harness_sizes *sizes, struct error *error)
{
    char folder[PATH_MAX];
    if (!file_path(folder, error, "%s/graphs", data)) {
        return false;
    }
    FTS *walk = fts_open((char *[]){folder, NULL}, FTS_LOGICAL | FTS_NOCHDIR, NULL);
    if (!walk) {
        return error_system(error, errno, "cannot read %s", folder);
    }
    *sizes = (struct harness_sizes){0};
    struct text seen = {0};
    for (const FTSENT *entry; (entry = fts_read(walk));) {
        if (entry->fts_info == FTS_F) {
            count_file(entry, &seen, sizes);
        }
    }
    fts_close(walk);
    bool ok = !seen.failed || error_memory(error);
    text_free(&seen);
    return ok && (sizes->all > 0 || error_set(error, ERROR_IO, "%s holds no graph", folder));
}
