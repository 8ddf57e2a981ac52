#include "bench/dataset.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <xxhash.h>

#include "base/log.h"
#include "base/option.h"
#include "base/util.h"
#include "bench/cache_file.h"
#include "bench/session.h"
#include "protocol/json.h"

/* Raise it when the generators or the cached files change, so that old ones are not used. */
#define CACHE_FORMAT 2

static bool parse_generated(const char *word, struct generate_spec *spec, bool *directed)
{
    char copy[64];
    snprintf(copy, sizeof copy, "%s", word);
    char *last = strrchr(copy, '-');
    *directed = last && strcmp(last, "-directed") == 0;
    if (*directed) {
        *last = '\0';
    }
    char *shape = copy;
    char *second = strsep(&shape, "+");
    const char *kind = strsep(&second, "-");
    const char *first = strsep(&second, "x");
    if (!first || !generate_parse_kind(kind, &spec->kind) ||
        (shape && !generate_parse_shape(shape, &spec->shape))) {
        return false;
    }
    if (!second) {
        return option_read_count(first, &spec->scale) && spec->scale >= 1 &&
               spec->scale <= GENERATE_MAX_SCALE;
    }
    return spec->kind == GENERATE_ROAD && strcmp(first, second) == 0 &&
           option_read_count(first, &spec->side) && spec->side >= 2 &&
           spec->side <= GENERATE_MAX_SIDE;
}

static void choose_name(struct dataset *dataset, const uint64_t identity[4])
{
    uint64_t hash = XXH3_64bits_withSeed(identity, 4 * sizeof *identity,
                                         2 * CACHE_FORMAT + (uint64_t)dataset->directed);
    snprintf(dataset->name, sizeof dataset->name, "gsbench-%.32s-%012" PRIx64, dataset->label,
             hash >> 16);
    for (char *letter = dataset->name; *letter; letter++) {
        if (!isalnum((unsigned char)*letter) && *letter != '-' && *letter != '.') {
            *letter = '_';
        }
    }
}

bool dataset_choose(struct dataset *dataset, const char *word, bool undirected, uint64_t seed,
                    struct error *error)
{
    *dataset = (struct dataset){.spec = GENERATE_DEFAULTS};
    snprintf(dataset->label, sizeof dataset->label, "%s", basename(word));
    dataset->generated = parse_generated(word, &dataset->spec, &dataset->directed);
    if (dataset->generated) {
        if (undirected && dataset->directed) {
            log_warning("--undirected has no effect on %s; leave -directed out of the name", word);
        }
        dataset->spec.seed = seed;
        choose_name(dataset, (uint64_t[4]){seed});
        return true;
    }
    struct stat status;
    if (stat(word, &status) != 0) {
        return error_system(error, errno,
                            "a graph is kron-SCALE, uniform-SCALE, road-SCALE, road-NxN or a "
                            "file; cannot open %s",
                            word);
    }
    if (!S_ISREG(status.st_mode)) {
        return error_set(error, ERROR_INVALID, "%s is read twice, so it must be a plain file",
                         word);
    }
    dataset->directed = !undirected;
    choose_name(dataset,
                (uint64_t[4]){status.st_ino, (uint64_t)status.st_size,
                              (uint64_t)status.st_mtim.tv_sec, (uint64_t)status.st_mtim.tv_nsec});
    return file_path(dataset->file, error, "%s", word);
}

void dataset_reweight(struct dataset *dataset, uint64_t seed)
{
    memcpy(dataset->original, dataset->file, sizeof dataset->original);
    dataset->spec.seed = seed;
    choose_name(dataset, (uint64_t[4]){XXH3_64bits(dataset->name, strlen(dataset->name)), seed});
}

static bool write_reweighted(const struct dataset *dataset, FILE *stream, struct error *error)
{
    struct edge_list list;
    bool ok = edge_list_read(&list, dataset->original, dataset->folder, error);
    uint64_t state = util_mix(dataset->spec.seed);
    for (uint64_t i = 0; ok && i < list.count; i++) {
        fprintf(stream, "%s %s %" PRIu64 "\n",
                list.names.data + list.name_offsets[list.edges[i].from],
                list.names.data + list.name_offsets[list.edges[i].to], generate_weight(&state));
    }
    edge_list_free(&list);
    return ok;
}

static bool generate(struct dataset *dataset, struct error *error)
{
    if (!file_path(dataset->file, error, "%s/edges.txt", dataset->folder)) {
        return false;
    }
    if (cache_file_exists(dataset->file)) {
        return true;
    }
    log_info("%s %s", dataset->generated ? "generating" : "giving weights to", dataset->label);
    struct cache_file cached;
    return cache_file_begin(&cached, dataset->file, error) &&
           cache_file_finish(&cached,
                             dataset->generated ? generate_write(&dataset->spec, cached.stream,
                                                                 cached.draft, error)
                                                : write_reweighted(dataset, cached.stream, error),
                             error);
}

static bool import(const struct dataset *dataset, struct client *client, struct error *error)
{
    log_info("importing %s", dataset->label);
    struct client_upload upload = {
        .graph = dataset->name,
        .file = dataset->file,
        .direction = dataset->directed ? CLIENT_DIRECTED : CLIENT_UNDIRECTED,
    };
    return session_finish_job(client, client_upload(client, &upload, error), error);
}

static cJSON *find_or_import(const struct dataset *dataset, struct client *client,
                             struct error *error)
{
    cJSON *info = session_call_with(client, "graph.info", "graph", dataset->name, error);
    if (info || error->kind != ERROR_NOT_FOUND || !import(dataset, client, error)) {
        return info;
    }
    return session_call_with(client, "graph.info", "graph", dataset->name, error);
}

bool dataset_agrees(const struct dataset *dataset, const cJSON *info, struct error *error)
{
    double vertices = json_get_number(info, "vertices", 0);
    double edges = json_get_number(info, "edges", 0);
    const struct csr_shape *shape = &dataset->csr.shape;
    return (vertices == (double)shape->vertices && edges == (double)shape->edges) ||
           error_set(error, ERROR_CORRUPT,
                     "the server finds %.0f vertices and %.0f edges in %s, but gsbench, which "
                     "reads it as a plain edge list, finds %" PRIu64 " and %" PRIu64,
                     vertices, edges, dataset->file, shape->vertices, shape->edges);
}

bool dataset_provide(struct dataset *dataset, const struct workspace *workspace,
                     struct error *error)
{
    return file_path(dataset->folder, error, "%s/graphs/%s", workspace->folder, dataset->name) &&
           file_make_folder(dataset->folder, error) &&
           (!(dataset->generated || *dataset->original) || generate(dataset, error));
}

bool dataset_prepare(struct dataset *dataset, const struct workspace *workspace,
                     struct client *client, struct error *error)
{
    if (!dataset_provide(dataset, workspace, error)) {
        return false;
    }
    cJSON *info = find_or_import(dataset, client, error);
    dataset->stored_bytes = (uint64_t)json_get_number(info, "bytes", 0);
    bool ok = info &&
              csr_open(&dataset->csr, dataset->file, dataset->directed, dataset->folder, error) &&
              dataset_agrees(dataset, info, error);
    cJSON_Delete(info);
    return ok;
}

bool dataset_prepare_baseline(struct dataset *dataset, struct client *client, struct error *error)
{
    cJSON *info = find_or_import(dataset, client, error);
    dataset->baseline_bytes = (uint64_t)json_get_number(info, "bytes", 0);
    bool ok = info && dataset_agrees(dataset, info, error);
    cJSON_Delete(info);
    return ok;
}

void dataset_close(struct dataset *dataset)
{
    csr_close(&dataset->csr);
}
