#include "server/ingest/ingest_inputs.h"

#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"

/* A part takes a few hundred bytes, so together they stay a small fraction of the I/O budget. */
#define IO_BUDGET_PER_PART (2 * KIB)
#define NUMBER_DIGITS 20

const char *const input_role_names[INPUT_ROLES + 1] = {"edges", "vertices", "removals",
                                                       "remove_vertices", NULL};
const char *const input_file_keys[INPUT_ROLES] = {"file", "vertices_file", "removals_file",
                                                  "remove_vertices_file"};

void ingest_inputs_set_limit(struct ingest_inputs *inputs)
{
    const struct ingests *ingests = inputs->ingests;
    inputs->max_further_parts = ingests->runtime->io_budget.limit / IO_BUDGET_PER_PART;
    if (inputs->by_path) {
        inputs->max_further_parts =
            MIN(inputs->max_further_parts, ingests->model->descriptors.clients / 2);
    }
}

/* A long path keeps its end, which tells more. */
void ingest_inputs_name_file(struct input_file *file, const char *name)
{
    size_t length = strlen(name);
    size_t cut = length < sizeof file->name ? 0 : length - (sizeof file->name - sizeof "...");
    snprintf(file->name, sizeof file->name, "%s%s", cut ? "..." : "", name + cut);
}

struct input_file *ingest_inputs_add_part(struct ingest_inputs *inputs, struct input_file *first,
                                          const char *name, struct error *error)
{
    struct tenant *tenant = inputs->tenant;
    /* As in tenant_within_share, a tenant may take half of what the other tenants leave. */
    if (tenant->parts + inputs->ingests->parts >= inputs->max_further_parts) {
        bool alone = inputs->ingests->parts == inputs->further;
        error_set(error, alone ? ERROR_QUOTA : ERROR_BUSY,
                  "the server has room for only %zu part files; %s", inputs->further + 1,
                  alone ? inputs->by_path ? "join some, or have its --memory or open files raised"
                                          : "join some, or have its --memory raised"
                        : "join some, or wait for other imports to end");
        return NULL;
    }
    struct input_file *file = memory_zeroed(1, sizeof *file);
    if (!file) {
        error_memory(error);
        return NULL;
    }
    ingest_inputs_name_file(file, name);
    (first->last ? first->last : first)->next = file;
    first->last = file;
    inputs->further++;
    tenant->parts++;
    inputs->ingests->parts++;
    return file;
}

uint64_t ingest_inputs_bytes(const struct ingest_inputs *inputs)
{
    uint64_t bytes = 0;
    for (int role = 0; role < INPUT_ROLES; role++) {
        for (const struct input_file *file = &inputs->files[role]; file; file = file->next) {
            bytes += file->size;
        }
    }
    return bytes;
}

void ingest_inputs_set_key(struct ingest_inputs *inputs, const char *key)
{
    inputs->has_key = key != NULL;
    snprintf(inputs->key, sizeof inputs->key, "%s", key ? key : "");
    for (int role = 0; role < INPUT_ROLES; role++) {
        XXH64_reset(&inputs->hashes[role], 0);
    }
}

void ingest_inputs_hash(struct ingest_inputs *inputs, enum input_role role, const void *bytes,
                        size_t size)
{
    if (inputs->has_key) {
        XXH64_update(&inputs->hashes[role], bytes, size);
    }
}

/* The fingerprint is stored with the job, so what goes into it must not change between releases. */
bool ingest_inputs_fingerprint(const struct ingest_inputs *inputs, uint64_t *fingerprint,
                               struct error *error)
{
    struct ingest_options options = inputs->options;
    options.dry_run = false;
    struct text text = {0};
    text_printf(&text, "%d %d ", (int)inputs->purpose, inputs->by_path);
    ingest_options_put(&text, &options);
    for (int role = 0; role < INPUT_ROLES; role++) {
        text_printf(&text, "\n%" PRIx64, (uint64_t)XXH64_digest(&inputs->hashes[role]));
        for (const struct input_file *file = &inputs->files[role]; file; file = file->next) {
            text_printf(&text, " %" PRIu64, file->size);
        }
    }
    bool ok = !text.failed || error_memory(error);
    *fingerprint = ok ? XXH64(text.data, text.length, 0) : 0;
    text_free(&text);
    return ok;
}

static struct path locate(const struct ingest_inputs *inputs, const struct input_file *file)
{
    struct path path =
        folder_path(&inputs->ingests->datastore->folder, FOLDER_UPLOADS, file->number);
    if (inputs->by_path) {
        snprintf(path.text, sizeof path.text, "/proc/self/fd/%d", file->fd);
    }
    return path;
}

static struct import_input list_file(const struct ingest_inputs *inputs,
                                     const struct input_file *file, char **room)
{
    struct import_input input = {.path = *room, .name = file->name};
    *room = stpcpy(*room, locate(inputs, file).text) + 1;
    return input;
}

static struct update_files list_parts(const struct ingest_inputs *inputs, enum input_role role,
                                      struct import_input **parts, char **room)
{
    struct update_files files = {.parts = *parts};
    for (const struct input_file *file = &inputs->files[role]; file; file = file->next) {
        if (file->present) {
            *(*parts)++ = list_file(inputs, file, room);
            files.part_count++;
        }
    }
    return files;
}

bool ingest_inputs_fill_options(const struct ingest_inputs *inputs, struct update_options *options,
                                void **memory, struct error *error)
{
    size_t count = inputs->further + INPUT_ROLES;
    size_t longest = strlen(locate(inputs, &inputs->files[INPUT_EDGES]).text) + NUMBER_DIGITS;
    struct import_input *parts = *memory = memory_alloc(count * (sizeof *parts + longest));
    if (!parts) {
        return error_memory(error);
    }
    char *room = (char *)(parts + count);
    options->additions = list_parts(inputs, INPUT_EDGES, &parts, &room);
    options->removals = list_parts(inputs, INPUT_REMOVALS, &parts, &room);
    options->removed_vertices = list_parts(inputs, INPUT_REMOVED_VERTICES, &parts, &room);
    if (inputs->files[INPUT_VERTICES].present) {
        options->additions.vertices = list_file(inputs, &inputs->files[INPUT_VERTICES], &room);
    }
    return true;
}

static void remove_parts(const struct ingest_inputs *inputs, struct input_file *file)
{
    for (; file; file = file->next) {
        if (inputs->by_path && file->present) {
            close(file->fd);
            descriptors_return_path_file(inputs->tenant);
        } else if (!inputs->by_path && file->number) {
            folder_remove(locate(inputs, file).text);
        }
        file->present = false;
    }
}

void ingest_inputs_remove_files(struct ingest_inputs *inputs)
{
    for (int role = 0; role < INPUT_ROLES; role++) {
        remove_parts(inputs, &inputs->files[role]);
    }
}

static void forget_parts(struct ingest_inputs *inputs)
{
    for (int role = 0; role < INPUT_ROLES; role++) {
        inputs->files[role].next = inputs->files[role].last = NULL;
    }
    inputs->further = 0;
}

void ingest_inputs_move(struct ingest_inputs *to, struct ingest_inputs *from)
{
    *to = *from;
    forget_parts(from);
    from->billed = 0;
}

void ingest_inputs_refund(struct ingest_inputs *inputs)
{
    tenant_refund_disk(inputs->tenant, inputs->billed);
    inputs->billed = 0;
}

void ingest_inputs_free(struct ingest_inputs *inputs)
{
    for (int role = 0; role < INPUT_ROLES; role++) {
        for (struct input_file *file = inputs->files[role].next, *next; file; file = next) {
            next = file->next;
            memory_free(file);
        }
    }
    inputs->tenant->parts -= inputs->further;
    inputs->ingests->parts -= inputs->further;
    forget_parts(inputs);
}
