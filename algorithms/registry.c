/* The registry of algorithms: first the core four, then the library, then plug-ins. */
#include <pthread.h>
#include <strings.h>

#include "algorithms/algorithm.h"
#include "algorithms/bfs/bfs.h"
#include "algorithms/pagerank/pagerank.h"
#include "algorithms/sssp/sssp.h"
#include "algorithms/wcc/wcc.h"
#include "base/log.h"

#define MAX_ALGORITHMS 256U
#define MAX_NAME_LENGTH 32U

/* library/library.c defines this array, which ends with NULL. */
extern const struct gs_algorithm *const library_algorithms[];

static struct algorithm registry[MAX_ALGORITHMS];
static struct gs_param param_copies[MAX_ALGORITHMS][GS_MAX_PARAMS];
static size_t count;

static const struct algorithm *find(const char *name)
{
    for (const struct algorithm *each = registry; each < registry + count; each++) {
        if (strcasecmp(name, each->name) == 0 ||
            (each->alias && strcasecmp(name, each->alias) == 0)) {
            return each;
        }
    }
    return NULL;
}

static bool is_name(const char *name)
{
    return name && *name >= 'a' && *name <= 'z' && strlen(name) <= MAX_NAME_LENGTH &&
           !name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_")];
}

/* This function and algorithm_fault return what is wrong, or NULL. */
static const char *param_fault(const struct gs_param *params, size_t index)
{
    const struct gs_param *param = &params[index];
    if (!is_name(param->name) || !param->help || param->type > GS_PARAM_WEIGHTED_VERTICES) {
        return "has a parameter without a plain name, a help text or a type";
    }
    for (size_t i = 0; i < index; i++) {
        if (strcmp(params[i].name, param->name) == 0) {
            return "has two parameters of one name";
        }
    }
    bool ranged = param->type == GS_PARAM_INTEGER || param->type == GS_PARAM_REAL;
    bool valid = param->min < param->max &&
                 (!param->has_default ||
                  (param->default_value >= param->min && param->default_value <= param->max));
    return !ranged || valid ? NULL : "has a number without a range, or with a default outside it";
}

static const char *algorithm_fault(const struct gs_algorithm *added)
{
    if (find(added->name)) {
        return "has the name of another";
    }
    if (!added->help || !added->value_name || !added->run || added->value_type > GS_VALUE_RANK) {
        return "lacks a help text, a name or type for its values, or a function to run";
    }
    if (added->param_count > GS_MAX_PARAMS || (added->param_count > 0 && !added->params)) {
        return "has too many parameters, or no table of them";
    }
    const char *fault = count < MAX_ALGORITHMS ? NULL : "is one too many";
    for (size_t i = 0; !fault && i < added->param_count; i++) {
        fault = param_fault(added->params, i);
    }
    return fault;
}

/* In the registry's copy, a parameter that takes weights has the type GS_PARAM_VERTICES. Clients
 * are told that type too, so a client that knows nothing of weights can still pass ids. */
static void copy_params(struct algorithm *entry)
{
    struct gs_param *params = param_copies[entry - registry];
    for (size_t i = 0; i < entry->param_count; i++) {
        params[i] = entry->params[i];
        if (params[i].type == GS_PARAM_WEIGHTED_VERTICES) {
            params[i].type = GS_PARAM_VERTICES;
            entry->takes_weights[i] = true;
        }
    }
    entry->params = params;
}

static bool add(const struct gs_algorithm *added, struct error *error)
{
    if (added->version < 1 || added->version > GS_VERSION) {
        return error_set(error, ERROR_INVALID,
                         "it is for version %u of the interface, and this server has version %d; "
                         "build it again with this server's header",
                         added->version, GS_VERSION);
    }
    if (!is_name(added->name)) {
        return error_set(error, ERROR_INVALID,
                         "an algorithm's name is up to %u lower-case letters, digits and '_'",
                         MAX_NAME_LENGTH);
    }
    const char *fault = algorithm_fault(added);
    if (fault) {
        return error_set(error, ERROR_INVALID, "the algorithm %s %s", added->name, fault);
    }
    struct algorithm *entry = &registry[count++];
    *entry = (struct algorithm){
        .name = added->name,
        .help = added->help,
        .value_name = added->value_name,
        .least_first = added->least_first,
        .params = added->params,
        .param_count = added->param_count,
    };
    copy_params(entry);
    hosting_init(&entry->hosting, added);
    return true;
}

static void add_built_ins(void)
{
    static const struct algorithm *const core[] = {&bfs_algorithm, &sssp_algorithm,
                                                   &pagerank_algorithm, &wcc_algorithm};
    for (; count < COUNT_OF(core); count++) {
        registry[count] = *core[count];
        copy_params(&registry[count]);
        if (core[count]->spilling) {
            hosting_init(&registry[count].hosting, core[count]->spilling);
        }
    }
    for (const struct gs_algorithm *const *each = library_algorithms; *each; each++) {
        struct error error;
        if (!add(*each, &error)) {
            log_error("%s", error.message);
        }
    }
}

static void ensure_built_ins(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, add_built_ins);
}

bool algorithm_add(const struct gs_algorithm *added, struct error *error)
{
    ensure_built_ins();
    return add(added, error);
}

const struct algorithm *algorithm_at(size_t index)
{
    ensure_built_ins();
    return index < count ? &registry[index] : NULL;
}

const struct kernel_variants *algorithm_variants_at(size_t index)
{
    ensure_built_ins();
    for (const struct algorithm *each = registry; each < registry + count; each++) {
        for (size_t i = 0;
             i < COUNT_OF(each->distributed_variants) && each->distributed_variants[i]; i++) {
            if (index-- == 0) {
                return each->distributed_variants[i];
            }
        }
    }
    return NULL;
}

const struct algorithm *algorithm_find(const char *name)
{
    ensure_built_ins();
    return find(name);
}
