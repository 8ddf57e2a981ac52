#include "server/ingest/ingest_inputs.h"

#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"

/* A part takes a few hundred bytes, so together they stay a small fraction of the traffic. */
#define TRAFFIC_A_PART (2 * KIB)
#define NUMBER_DIGITS 20

const char *const feed_role_names[FEED_ROLES + 1] = {"edges", "vertices", "removals",
                                                     "remove_vertices", NULL};
const char *const feed_file_keys[FEED_ROLES] = {"file", "vertices_file", "removals_file",
                                                "remove_vertices_file"};

void feed_set_limit(struct feed *feed)
{
    const struct ingests *ingests = feed->ingests;
    feed->most_further = ingests->runtime->traffic.limit / TRAFFIC_A_PART;
    if (feed->by_path) {
        feed->most_further = MIN(feed->most_further, ingests->model->descriptors.clients / 2);
    }
}

/* A long path keeps its end, which tells more. */
void feed_name_file(struct feed_file *file, const char *name)
{
    size_t length = strlen(name);
    size_t cut = length < sizeof file->name ? 0 : length - (sizeof file->name - sizeof "...");
    snprintf(file->name, sizeof file->name, "%s%s", cut ? "..." : "", name + cut);
}

struct feed_file *feed_add_part(struct feed *feed, struct feed_file *first, const char *name,
                                struct error *error)
{
    struct tenant *tenant = feed->tenant;
    /* As in tenant_within_share: half of what the others leave. */
    if (tenant->parts + feed->ingests->parts >= feed->most_further) {
        bool alone = feed->ingests->parts == feed->further;
        error_set(error, alone ? ERROR_QUOTA : ERROR_BUSY,
                  "the server has room for only %zu part files; %s", feed->further + 1,
                  alone ? feed->by_path ? "join some, or have its --memory or open files raised"
                                        : "join some, or have its --memory raised"
                        : "join some, or wait for other imports to end");
        return NULL;
    }
    struct feed_file *file = memory_zeroed(1, sizeof *file);
    if (!file) {
        error_memory(error);
        return NULL;
    }
    feed_name_file(file, name);
    (first->last ? first->last : first)->next = file;
    first->last = file;
    feed->further++;
    tenant->parts++;
    feed->ingests->parts++;
    return file;
}

uint64_t feed_bytes(const struct feed *feed)
{
    uint64_t bytes = 0;
    for (int role = 0; role < FEED_ROLES; role++) {
        for (const struct feed_file *file = &feed->files[role]; file; file = file->next) {
            bytes += file->size;
        }
    }
    return bytes;
}

void feed_set_key(struct feed *feed, const char *key)
{
    feed->has_key = key != NULL;
    snprintf(feed->key, sizeof feed->key, "%s", key ? key : "");
    for (int role = 0; role < FEED_ROLES; role++) {
        XXH64_reset(&feed->hashes[role], 0);
    }
}

void feed_hash(struct feed *feed, enum feed_role role, const void *bytes, size_t size)
{
    if (feed->has_key) {
        XXH64_update(&feed->hashes[role], bytes, size);
    }
}

/* It is stored with the job, so what goes into it may not change from one release to the next. */
bool feed_fingerprint(const struct feed *feed, uint64_t *fingerprint, struct error *error)
{
    struct hints hints = feed->hints;
    hints.dry_run = false;
    struct text text = {0};
    text_printf(&text, "%d %d ", (int)feed->purpose, feed->by_path);
    hints_put(&text, &hints);
    for (int role = 0; role < FEED_ROLES; role++) {
        text_printf(&text, "\n%" PRIx64, (uint64_t)XXH64_digest(&feed->hashes[role]));
        for (const struct feed_file *file = &feed->files[role]; file; file = file->next) {
            text_printf(&text, " %" PRIu64, file->size);
        }
    }
    bool ok = !text.failed || error_memory(error);
    *fingerprint = ok ? XXH64(text.data, text.length, 0) : 0;
    text_free(&text);
    return ok;
}

static struct path locate(const struct feed *feed, const struct feed_file *file)
{
    struct path path = folder_path(&feed->ingests->datastore->folder, FOLDER_UPLOADS, file->number);
    if (feed->by_path) {
        snprintf(path.text, sizeof path.text, "/proc/self/fd/%d", file->fd);
    }
    return path;
}

static struct import_input offer_file(const struct feed *feed, const struct feed_file *file,
                                      char **room)
{
    struct import_input input = {.path = *room, .name = file->name};
    *room = stpcpy(*room, locate(feed, file).text) + 1;
    return input;
}

static struct update_files offer_parts(const struct feed *feed, enum feed_role role,
                                       struct import_input **parts, char **room)
{
    struct update_files files = {.parts = *parts};
    for (const struct feed_file *file = &feed->files[role]; file; file = file->next) {
        if (file->present) {
            *(*parts)++ = offer_file(feed, file, room);
            files.part_count++;
        }
    }
    return files;
}

bool feed_offer(const struct feed *feed, struct update_options *options, void **memory,
                struct error *error)
{
    size_t count = feed->further + FEED_ROLES;
    size_t longest = strlen(locate(feed, &feed->files[FEED_EDGES]).text) + NUMBER_DIGITS;
    struct import_input *parts = *memory = memory_alloc(count * (sizeof *parts + longest));
    if (!parts) {
        return error_memory(error);
    }
    char *room = (char *)(parts + count);
    options->additions = offer_parts(feed, FEED_EDGES, &parts, &room);
    options->removals = offer_parts(feed, FEED_REMOVALS, &parts, &room);
    options->removed_vertices = offer_parts(feed, FEED_REMOVED_VERTICES, &parts, &room);
    if (feed->files[FEED_VERTICES].present) {
        options->additions.vertices = offer_file(feed, &feed->files[FEED_VERTICES], &room);
    }
    return true;
}

static void remove_parts(const struct feed *feed, struct feed_file *file)
{
    for (; file; file = file->next) {
        if (feed->by_path && file->present) {
            close(file->fd);
            descriptors_return_path_file(feed->tenant);
        } else if (!feed->by_path && file->number) {
            folder_remove(locate(feed, file).text);
        }
        file->present = false;
    }
}

void feed_remove_files(struct feed *feed)
{
    for (int role = 0; role < FEED_ROLES; role++) {
        remove_parts(feed, &feed->files[role]);
    }
}

static void forget_parts(struct feed *feed)
{
    for (int role = 0; role < FEED_ROLES; role++) {
        feed->files[role].next = feed->files[role].last = NULL;
    }
    feed->further = 0;
}

void feed_move(struct feed *to, struct feed *from)
{
    *to = *from;
    forget_parts(from);
    from->billed = 0;
}

void feed_refund(struct feed *feed)
{
    tenant_refund_disk(feed->tenant, feed->billed);
    feed->billed = 0;
}

void feed_free(struct feed *feed)
{
    for (int role = 0; role < FEED_ROLES; role++) {
        for (struct feed_file *file = feed->files[role].next, *next; file; file = next) {
            next = file->next;
            memory_free(file);
        }
    }
    feed->tenant->parts -= feed->further;
    feed->ingests->parts -= feed->further;
    forget_parts(feed);
}
