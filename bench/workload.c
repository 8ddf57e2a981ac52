#include "bench/workload.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/option.h"
#include "base/util.h"
#include "bench/generate.h"

#define MAX_TERMS 64
#define NAMED_MIX_JOBS 16
#define SPACES " \t\r\n"

/* Table 3 of the GraphSO paper. */
static const struct {
    const char *name;
    const char *terms;
} named_mixes[] = {
    {"W1", "pagerank,wcc,sssp,bfs"}, {"W2", "pagerank,wcc,sssp,sssp"},
    {"W3", "pagerank,wcc,bfs,bfs"},  {"W4", "sssp,sssp,sssp,sssp"},
    {"W5", "bfs,bfs,bfs,bfs"},       {"W6", "sssp,sssp,sssp,bfs"},
    {"W7", "sssp,sssp,bfs,bfs"},     {"W8", "sssp,bfs,bfs,bfs"},
};

struct term {
    struct job job;
    uint64_t count;
};

struct mix {
    struct term terms[MAX_TERMS];
    size_t term_count;
    uint64_t total;
};

static bool parse_term(char *text, const struct csr *csr, struct term *term, struct error *error)
{
    term->count = 1;
    if (!job_parse_algorithm(strsep(&text, ":"), &term->job, error)) {
        return false;
    }
    while (text) {
        const char *word = strsep(&text, ":");
        if (strchr(word, '=')) {
            if (!job_parse_parameter(&term->job, word, csr, error)) {
                return false;
            }
        } else if (!option_read_count(word, &term->count) || term->count == 0 ||
                   term->count > WORKLOAD_MAX_JOBS) {
            return error_set(error, ERROR_INVALID, "'%s' is not a count from 1 to %d", word,
                             WORKLOAD_MAX_JOBS);
        }
    }
    return true;
}

static bool parse_mix(const char *text, const struct csr *csr, struct mix *mix, struct error *error)
{
    char *copy = memory_copy_string(text);
    bool ok = copy || error_memory(error);
    for (char *rest = copy; ok && rest;) {
        struct term *term = &mix->terms[mix->term_count++];
        ok = (mix->term_count <= MAX_TERMS ||
              error_set(error, ERROR_INVALID, "more than %d terms; use --trace", MAX_TERMS)) &&
             parse_term(strsep(&rest, ","), csr, term, error);
        mix->total += ok ? term->count : 0;
    }
    memory_free(copy);
    if (!ok) {
        error_prefix(error, "--mix is W1 to W8, or terms like bfs:8:max_depth=2,wcc");
    }
    return ok;
}

/* Takes from the terms in turn, and starts over when all are used up. */
static void interleave_terms(struct workload *workload, const struct mix *mix, uint64_t count)
{
    uint64_t rounds = 1;
    for (size_t i = 0; i < mix->term_count; i++) {
        rounds = MAX(rounds, mix->terms[i].count);
    }
    for (uint64_t round = 0; workload->count < count; round = (round + 1) % rounds) {
        for (size_t i = 0; i < mix->term_count && workload->count < count; i++) {
            if (round < mix->terms[i].count) {
                workload->jobs[workload->count++] = mix->terms[i].job;
            }
        }
    }
}

static bool expand_mix(struct workload *workload, const struct workload_spec *spec,
                       const struct csr *csr, struct error *error)
{
    const char *text = spec->mix;
    uint64_t count = spec->count;
    for (size_t i = 0; i < COUNT_OF(named_mixes); i++) {
        if (strcasecmp(spec->mix, named_mixes[i].name) == 0) {
            text = named_mixes[i].terms;
            count = count ? count : NAMED_MIX_JOBS;
        }
    }
    struct mix mix = {0};
    if (!parse_mix(text, csr, &mix, error)) {
        return false;
    }
    count = count ? count : mix.total;
    if (count > WORKLOAD_MAX_JOBS) {
        return error_set(error, ERROR_INVALID, "a run has at most %d jobs", WORKLOAD_MAX_JOBS);
    }
    interleave_terms(workload, &mix, count);
    return true;
}

static bool has_number(const char *text, const char *prefix, double *number)
{
    return strncmp(text, prefix, strlen(prefix)) == 0 &&
           option_read_real(text + strlen(prefix), number);
}

static bool schedule(struct workload *workload, const struct workload_spec *spec,
                     struct error *error)
{
    char *phrase = workload->arrival;
    size_t size = sizeof workload->arrival;
    double gap = 0;
    double rate = 0;
    if (strcmp(spec->arrival, "together") == 0) {
        snprintf(phrase, size, "together");
    } else if (has_number(spec->arrival, "staggered:", &gap)) {
        snprintf(phrase, size, "%g s apart", gap);
    } else if (has_number(spec->arrival, "poisson:", &rate) && rate > 0) {
        snprintf(phrase, size, "as a Poisson stream of %g a second", rate);
    } else if (strcmp(spec->arrival, "sequential") == 0 ||
               has_number(spec->arrival, "sequential:", &workload->pause)) {
        snprintf(phrase, size, "each %g s after the last one ends", workload->pause);
        workload->sequential = true;
    } else if (strcmp(spec->arrival, "idle") == 0) {
        snprintf(phrase, size, "each on an idle server");
        workload->sequential = workload->idle = true;
    } else {
        return error_set(error, ERROR_INVALID,
                         "--arrival takes together, staggered:SECONDS, poisson:RATE, "
                         "sequential[:SECONDS] or idle, not '%s'",
                         spec->arrival);
    }
    uint64_t state = spec->seed;
    for (size_t i = 1; i < workload->count; i++) {
        double uniform = (double)(util_random(&state) >> 11) * 0x1p-53;
        workload->jobs[i].arrival =
            workload->jobs[i - 1].arrival + (rate > 0 ? -log1p(-uniform) / rate : gap);
    }
    return true;
}

static bool read_trace_line(struct workload *workload, char *line, const struct csr *csr,
                            struct error *error)
{
    char *rest = NULL;
    const char *time = strtok_r(line, SPACES, &rest);
    if (!time || *time == '#') {
        return true;
    }
    const char *algorithm = strtok_r(NULL, SPACES, &rest);
    double arrival = 0;
    if (!algorithm || !option_read_real(time, &arrival)) {
        return error_set(error, ERROR_INVALID, "expected SECONDS ALGORITHM [NAME=VALUE]...");
    }
    if (workload->count == WORKLOAD_MAX_JOBS) {
        return error_set(error, ERROR_INVALID, "a run has at most %d jobs", WORKLOAD_MAX_JOBS);
    }
    struct job *job = &workload->jobs[workload->count++];
    if (workload->count > 1 && arrival < job[-1].arrival) {
        return error_set(error, ERROR_INVALID, "the time goes back; sort the lines by time");
    }
    bool ok = job_parse_algorithm(algorithm, job, error);
    job->arrival = arrival;
    for (const char *word; ok && (word = strtok_r(NULL, SPACES, &rest));) {
        ok = job_parse_parameter(job, word, csr, error);
    }
    return ok;
}

static bool read_trace(struct workload *workload, const char *path, const struct csr *csr,
                       struct error *error)
{
    FILE *stream = fopen(path, "re");
    if (!stream) {
        return error_system(error, errno, "cannot open %s", path);
    }
    char *line = NULL;
    size_t size = 0;
    bool ok = true;
    for (size_t number = 1; ok && getline(&line, &size, stream) >= 0; number++) {
        ok = read_trace_line(workload, line, csr, error);
        if (!ok) {
            error_prefix(error, "%s:%zu", path, number);
        }
    }
    free(line);
    fclose(stream);
    /* The clock starts at the first submit. */
    for (size_t i = workload->count; i-- > 0;) {
        workload->jobs[i].arrival -= workload->jobs[0].arrival;
    }
    snprintf(workload->arrival, sizeof workload->arrival, "as the trace says");
    return ok && (workload->count || error_set(error, ERROR_INVALID, "%s has no jobs", path));
}

double workload_damping(uint64_t index)
{
    uint64_t millionths = 850000 - 10000 * (index % 40) + index / 40;
    return (double)millionths / 1e6;
}

static bool choose_parameters(struct workload *workload, const struct csr *csr, uint64_t seed,
                              struct error *error)
{
    uint64_t sources = 0;
    uint64_t dampings = 0;
    uint64_t draws = seed;
    uint64_t starts = csr->shape.starts;
    for (struct job *job = workload->jobs; job < workload->jobs + workload->count; job++) {
        if (job_has_source(job) && job->source == JOB_ANY_SOURCE) {
            job->source = csr->starts[generate_shuffle(sources++ % starts, starts, util_mix(seed))];
        }
        if (job->sources) {
            job->source = (uint32_t)util_random(&draws);
        }
        if (job_has_ranks(job) && job->damping == JOB_ANY_DAMPING) {
            job->damping = job->sources ? JOB_USUAL_DAMPING : workload_damping(dampings++);
        }
        if (job->algorithm == JOB_SSSP && csr->shape.weights.negative) {
            return error_set(error, ERROR_INVALID,
                             "the graph has negative weights; choose a mix without sssp");
        }
    }
    if (sources > starts) {
        log_warning("the giant component has too few vertices, so sources repeat");
    }
    return true;
}

bool workload_make(struct workload *workload, const struct workload_spec *spec,
                   const struct csr *csr, struct error *error)
{
    *workload = (struct workload){.jobs = memory_zeroed(WORKLOAD_MAX_JOBS, sizeof(struct job))};
    if (!workload->jobs) {
        return error_memory(error);
    }
    bool ok = spec->trace
                  ? read_trace(workload, spec->trace, csr, error)
                  : expand_mix(workload, spec, csr, error) && schedule(workload, spec, error);
    workload->time_limit = spec->time_limit;
    for (size_t i = 0; i < workload->count; i++) {
        workload->jobs[i].spill = spec->spill;
    }
    return ok && (!csr || choose_parameters(workload, csr, spec->seed, error));
}

void workload_free(struct workload *workload)
{
    memory_free(workload->jobs);
    *workload = (struct workload){0};
}

size_t workload_count(const struct workload *workload, enum job_algorithm algorithm)
{
    size_t count = 0;
    for (size_t i = 0; i < workload->count; i++) {
        count += workload->jobs[i].algorithm == algorithm;
    }
    return count;
}

bool workload_repeats(const struct workload *workload, size_t index)
{
    for (size_t i = 0; i < index; i++) {
        if (job_equal(&workload->jobs[i], &workload->jobs[index])) {
            return true;
        }
    }
    return false;
}
