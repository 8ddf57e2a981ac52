#include "server/state/label.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/file.h"
#include "base/log.h"
#include "base/memory.h"
#include "protocol/json.h"
#include "server/state/schema.h"
#include "storage/result/result.h"

#define LABEL_FILE "label"
#define PENDING_FILE "pending"
#define JOB_BYTES 512              /* about what a job takes, beside its strings */
#define LONGEST_SUMMARY (64 * KIB) /* a longer one is not copied, to save memory and disk */
#define NO_SUMMARY "{\"truncated\":true}"
#define CHECKSUM_LINE 18 /* a newline, 16 hexadecimal digits and a newline */

/* Two threads that wrote one label would use the same temporary file. The number of the label's
 * folder picks the lock. */
static pthread_mutex_t locks[] = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER,
                                  PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER};

static void format_checksum(char line[CHECKSUM_LINE + 1], const char *json, size_t length)
{
    snprintf(line, CHECKSUM_LINE + 1, "\n%016" PRIx64 "\n", (uint64_t)XXH3_64bits(json, length));
}

static bool seal(struct text *text, struct error *error)
{
    if (!text->failed) {
        char line[CHECKSUM_LINE + 1];
        format_checksum(line, text->data, text->length);
        text_append_string(text, line);
    }
    return !text->failed || error_memory(error);
}

/* `path` and `suffix` name the file in a message. */
static cJSON *unseal(const char *path, const char *suffix, const char *text, size_t length,
                     struct error *error)
{
    char line[CHECKSUM_LINE + 1];
    size_t json_length = length - MIN(length, CHECKSUM_LINE);
    format_checksum(line, text, json_length);
    if (length < CHECKSUM_LINE || memcmp(line, text + json_length, CHECKSUM_LINE) != 0) {
        error_set(error, ERROR_CORRUPT, "%s%s is damaged", path, suffix);
        return NULL;
    }
    return json_parse(text, json_length, error);
}

struct version_label label_of_version(const struct graph_record *graph,
                                      const struct version_record *version)
{
    struct version_label label = {.graph.number = version->graph, .version = *version};
    if (graph) {
        label.graph = *graph;
    }
    /* No name can hold a quote, and the sample of ids comes later, so the first match is right. */
    static const char key[] = "\"duplicates\":";
    const char *duplicates = version->info ? strstr(version->info, key) : NULL;
    label.duplicates = duplicates ? strtoull(duplicates + sizeof key - 1, NULL, 10) : 0;
    label.version.info = NULL;
    return label;
}

bool label_follows(const struct version_record *later, const struct version_record *earlier)
{
    return later->version == earlier->version + 1 ||
           (later->version == earlier->version && later->created == earlier->created);
}

bool label_mark_pending(const char *folder, struct error *error)
{
    char path[PATH_MAX];
    int fd = file_path(path, error, "%s/" PENDING_FILE, folder)
                 ? file_open(path, O_WRONLY | O_CREAT, error)
                 : -1;
    if (fd >= 0) {
        close(fd);
    }
    return fd >= 0;
}

/* True only if the file is known not to exist. */
static bool lacks(const char *folder, const char *name)
{
    char path[PATH_MAX];
    struct stat status;
    return file_path(path, &(struct error){0}, "%s/%s", folder, name) &&
           lstat(path, &status) != 0 && errno == ENOENT;
}

static bool holds(const char *folder, const char *name)
{
    char path[PATH_MAX];
    return file_path(path, &(struct error){0}, "%s/%s", folder, name) && access(path, F_OK) == 0;
}

static bool read_file(const char *folder, char text[LABEL_VERSION_BYTES], size_t *length,
                      struct error *error)
{
    if (lacks(folder, LABEL_FILE)) {
        return error_set(error, ERROR_NOT_FOUND, "%s has no label", folder);
    }
    char path[PATH_MAX];
    int fd =
        file_path(path, error, "%s/" LABEL_FILE, folder) ? file_open(path, O_RDONLY, error) : -1;
    if (fd < 0) {
        return false;
    }
    struct stat status;
    bool ok = fstat(fd, &status) == 0 || error_system(error, errno, "cannot read %s", path);
    *length = ok && status.st_size == LABEL_VERSION_BYTES ? LABEL_VERSION_BYTES : 0;
    ok = ok && file_read_at(fd, path, text, *length, 0, error);
    close(fd);
    return ok;
}

static bool write_if_changed(const char *folder, const struct text *text, struct error *error)
{
    char stored[LABEL_VERSION_BYTES];
    size_t length;
    if (read_file(folder, stored, &length, error) && length == text->length &&
        memcmp(stored, text->data, length) == 0) {
        return true;
    }
    char path[PATH_MAX];
    return file_path(path, error, "%s/" LABEL_FILE, folder) &&
           file_write_whole(path, text->data, text->length, error);
}

static void remove_durably(const char *folder, const char *name, bool sync)
{
    char path[PATH_MAX];
    struct error error;
    if (holds(folder, name) &&
        !(file_path(path, &error, "%s/%s", folder, name) && file_remove(path, &error) &&
          (!sync || file_sync_folder(folder, &error)))) {
        log_warning("%s", error.message);
    }
}

void label_store(const char *folder, const struct version_label *label)
{
    if (lacks(folder, ".")) {
        return;
    }
    struct text text = {0};
    json_open_object(&text, NULL);
    sql_rows_put_json(&text, "graph", &schema_tables[SCHEMA_GRAPHS], &label->graph);
    sql_rows_put_json(&text, "version", &schema_tables[SCHEMA_VERSIONS], &label->version);
    json_put_count(&text, "duplicates", label->duplicates);
    json_close_object(&text);
    text_printf(&text, "%*s", (int)(LABEL_VERSION_BYTES - CHECKSUM_LINE - text.length), "");

    struct error error;
    pthread_mutex_t *lock = &locks[label->version.number % COUNT_OF(locks)];
    pthread_mutex_lock(lock);
    bool ok = seal(&text, &error) && write_if_changed(folder, &text, &error);
    /* `pending` is ignored once there is a label, so its removal is synced only on failure. */
    remove_durably(folder, PENDING_FILE, !ok);
    pthread_mutex_unlock(lock);
    text_free(&text);
    if (!ok) {
        log_warning("%s is not labelled until the next start: %s", folder, error.message);
    }
}

bool label_load(const char *folder, struct version_label *label, struct error *error)
{
    char text[LABEL_VERSION_BYTES];
    size_t length;
    cJSON *json = read_file(folder, text, &length, error)
                      ? unseal(folder, "/" LABEL_FILE, text, length, error)
                      : NULL;
    *label = (struct version_label){.duplicates = (uint64_t)json_get_number(json, "duplicates", 0)};
    bool ok = json &&
              sql_rows_read_json(&schema_tables[SCHEMA_GRAPHS], json_get(json, "graph"),
                                 &label->graph, error) &&
              sql_rows_read_json(&schema_tables[SCHEMA_VERSIONS], json_get(json, "version"),
                                 &label->version, error);
    cJSON_Delete(json);
    memory_free(label->version.info);
    label->version.info = NULL;
    return ok;
}

/* Format 1 had no `pending` file, but it too wrote the manifest last. */
bool label_is_leftover(const char *folder)
{
    return lacks(folder, LABEL_FILE) && (holds(folder, PENDING_FILE) || lacks(folder, "manifest"));
}

void label_abandon(const char *folder)
{
    remove_durably(folder, "manifest", true);
}

static bool is_same(const char *one, const char *other)
{
    return one && other && strcmp(one, other) == 0;
}

uint64_t label_job_size(const struct job_record *job, uint64_t summary_length)
{
    return JOB_BYTES + record_size(job) + (summary_length <= LONGEST_SUMMARY ? summary_length : 0);
}

bool label_lacks_summary(const struct job_record *job)
{
    return is_same(job->summary, NO_SUMMARY);
}

/* Merged jobs mostly have the same long strings, so only the first job has them written out. */
void label_add_job(struct result_label *label, const struct job_record *job)
{
    struct job_record brief = *job;
    if (!label->first) {
        label->first = job;
        json_open_array(&label->text, NULL);
    } else {
        brief.params = is_same(job->params, label->first->params) ? NULL : job->params;
        brief.summary = is_same(job->summary, label->first->summary) ? NULL : job->summary;
    }
    char no_summary[] = NO_SUMMARY;
    if (brief.summary && strlen(brief.summary) > LONGEST_SUMMARY) {
        brief.summary = no_summary;
    }
    sql_rows_put_json(&label->text, NULL, &schema_tables[SCHEMA_JOBS], &brief);
}

bool label_finish_jobs(struct result_label *label, struct error *error)
{
    json_close_array(&label->text);
    return seal(&label->text, error);
}

static bool fill_string(char **string, const cJSON *first, const char *key, struct error *error)
{
    return *string || (*string = memory_copy_string(json_get_string(first, key, "{}"))) ||
           error_memory(error);
}

static bool find_job(const cJSON *jobs, const char *path, uint64_t number, struct job_record *job,
                     struct error *error)
{
    const cJSON *item = jobs->child;
    while (item && json_get_number(item, "number", 0) != (double)number) {
        item = item->next;
    }
    if (!item) {
        return error_set(error, ERROR_CORRUPT, "the label of %s is that of another job", path);
    }
    return sql_rows_read_json(&schema_tables[SCHEMA_JOBS], item, job, error) &&
           fill_string(&job->params, jobs->child, "params", error) &&
           fill_string(&job->summary, jobs->child, "summary", error) &&
           (!label_lacks_summary(job) ||
            warnings_add(&job->warnings, error,
                         "The job's long summary was lost with the catalogue, but its rows are "
                         "whole. Submit it again to get the summary."));
}

bool label_load_job(const char *path, uint64_t number, struct job_record *job, struct error *error)
{
    *job = (struct job_record){0};
    struct text text = {0};
    struct result *result = result_open(path, error);
    cJSON *jobs = result && result_read_label(result, &text, error)
                      ? unseal(path, "", text.data, text.length, error)
                      : NULL;
    result_close(result);
    text_free(&text);
    bool ok = jobs && find_job(jobs, path, number, job, error);
    cJSON_Delete(jobs);
    if (!ok) {
        record_free(job);
    }
    return ok;
}
