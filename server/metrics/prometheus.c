/* Every label's value is a fixed word, a number, or a name of letters, digits and `_.-`, so none
 * needs escaping. Counters start at 0 rather than with their first event, which rate() would miss.
 */
#include "server/metrics/prometheus.h"

#include <dirent.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "protocol/json.h"

#define PREFIX "graphshare_"
#define AT(member) offsetof(struct metrics_snapshot, member)
#define TENANT_AT(member) offsetof(struct snapshot_tenant, member)

struct count {
    const char *name;
    size_t offset; /* of a uint64_t */
    const char *help;
    bool optional; /* the sample is left out if its value is 0 */
};

static const struct count counts[] = {
    {PREFIX "read_bytes_total", AT(engine.bytes_read), .help = "Edges read from disk."},
    {PREFIX "wanted_bytes_total", AT(engine.bytes_wanted),
     .help = "What jobs would have read with nothing shared and no buffer."},
    {PREFIX "spilled_bytes_total", AT(engine.bytes_spilled),
     .help = "Messages and state written to scratch files."},
    {PREFIX "exchanged_bytes_total", AT(engine.bytes_exchanged), .help = "Sent between MPI ranks."},
    {PREFIX "reads_total", AT(engine.reads), .help = "Read requests for edges."},
    {PREFIX "chunk_loads_total", AT(engine.chunks_loaded),
     .help = "Loads of a chunk, or of some of its pages."},
    {PREFIX "chunk_shared_loads_total", AT(engine.shared_loads),
     .help = "Loads that served several batches."},
    {PREFIX "chunk_visits_total", AT(engine.chunk_visits), .help = "Uses of a chunk by a batch."},
    {PREFIX "buffer_hits_total", AT(engine.buffer_hits),
     .help = "Visits that found their pages in the buffer."},
    {PREFIX "buffer_evictions_total", AT(engine.evictions), .help = "Evictions from the buffer."},
    {PREFIX "buffer_used_bytes", AT(engine.buffer_used), .help = "Edges in the buffer."},
    {PREFIX "buffer_size_bytes", AT(engine.buffer_size), .help = "The size of the buffer."},
    {PREFIX "batches_started_total", AT(engine.batches_started), .help = "Batches started."},
    {PREFIX "jobs_in_lanes_total", AT(engine.jobs_in_lanes),
     .help = "Jobs that shared a pass with a different job."},
    {PREFIX "jobs_merged_total", AT(engine.jobs_merged),
     .help = "Jobs that joined an identical job."},
    {PREFIX "jobs_running", AT(engine.jobs_running), .help = "Jobs of any kind that run."},
    {PREFIX "jobs_queued", AT(engine.jobs_queued), .help = "Jobs of any kind that wait."},
    {PREFIX "answers_unsaved", AT(unsaved), .help = "Results that are not yet on disk."},
    {PREFIX "memory_limit_bytes", AT(memory), .help = "The cap on the resident set."},
    {PREFIX "budget_used_bytes", AT(budget_used),
     .help = "Memory reserved for jobs, imports and open graphs."},
    {PREFIX "budget_limit_bytes", AT(budget_limit), .help = "The most that those may reserve."},
    {PREFIX "traffic_used_bytes", AT(io_budget.used),
     .help = "Memory of requests, replies, uploads and job records."},
    {PREFIX "traffic_limit_bytes", AT(io_budget.limit), .help = "The most that those may hold."},
    {PREFIX "graphs", AT(graphs), .help = "Stored graphs."},
    {PREFIX "tenants", AT(all_tenants), .help = "Tenants, with admin."},
    {PREFIX "connections", AT(connections), .help = "Open connections."},
    {PREFIX "connections_limit", AT(connection_limit), .help = "The most that may be open."},
    {PREFIX "connections_unidentified", AT(unauthenticated),
     .help = "Open connections that have proved no identity."},
    {PREFIX "connections_accepted_total", AT(counters.connections),
     .help = "Connections accepted."},
    {PREFIX "connections_refused_total", AT(counters.rejected),
     .help = "Connections turned away for want of room."},
    {PREFIX "followers", AT(followers), .help = "Pending job.follow calls."},
};

static const struct count tenant_counts[] = {
    {PREFIX "tenant_jobs_running", TENANT_AT(running), .help = "A tenant's jobs that run."},
    {PREFIX "tenant_jobs_queued", TENANT_AT(queued), .help = "A tenant's jobs that wait."},
    {PREFIX "tenant_memory_bytes", TENANT_AT(memory), .help = "What its running jobs reserve."},
    {PREFIX "tenant_memory_quota_bytes", TENANT_AT(memory_quota), "Its quota, if it has one.",
     .optional = true},
    {PREFIX "tenant_disk_bytes", TENANT_AT(disk), .help = "Its graphs, uploads and results."},
    {PREFIX "tenant_disk_quota_bytes", TENANT_AT(disk_quota), "Its quota, if it has one.",
     .optional = true},
};

struct family {
    struct text *out;
    const char *name;
};

static struct family open_typed(struct text *out, const char *name, const char *type,
                                const char *help)
{
    text_printf(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
    return (struct family){out, name};
}

/* A name that ends with _total is a counter's, and any other a gauge's. */
static struct family open_family(struct text *out, const char *name, const char *help)
{
    bool counter = strcmp(strrchr(name, '_'), "_total") == 0;
    return open_typed(out, name, counter ? "counter" : "gauge", help);
}

/* `format` gives what follows the family's name: a suffix, labels in braces, or both. */
__attribute__((format(printf, 3, 4))) static void put_sample(struct family family, double value,
                                                             const char *format, ...)
{
    char rest[256];
    char digits[JSON_NUMBER_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(rest, sizeof rest, format, arguments);
    va_end(arguments);
    json_format_number(digits, value);
    text_printf(family.out, "%s%s %s\n", family.name, rest, digits);
}

static void put_single(struct text *out, const char *name, double value, const char *help)
{
    put_sample(open_family(out, name, help), value, "%s", "");
}

static double read_count(const void *holder, const struct count *count)
{
    return (double)*(const uint64_t *)((const char *)holder + count->offset);
}

static const char *name_outcome(size_t outcome)
{
    return record_state_names[JOB_DONE + outcome];
}

/* `outcome` may be NULL. */
static void put_histogram(struct family family, const struct histogram *histogram,
                          const char *outcome)
{
    char alone[32] = "";
    char first[32] = "";
    if (outcome) {
        snprintf(alone, sizeof alone, "{outcome=\"%s\"}", outcome);
        snprintf(first, sizeof first, "outcome=\"%s\",", outcome);
    }
    double total = 0;
    for (size_t i = 0; i < COUNTERS_BOUNDS; i++) {
        total += (double)histogram->counts[i];
        put_sample(family, total, "_bucket{%sle=\"%g\"}", first, counters_bounds[i]);
    }
    total += (double)histogram->counts[COUNTERS_BOUNDS];
    put_sample(family, total, "_bucket{%sle=\"+Inf\"}", first);
    put_sample(family, histogram->sum, "_sum%s", alone);
    put_sample(family, total, "_count%s", alone);
}

static void put_jobs(struct text *out, const struct counters *counters)
{
    const char *algorithm;
    struct family family = open_family(out, PREFIX "jobs_ended_total", "Jobs that have ended.");
    for (size_t row = 0; (algorithm = counters_algorithm(row)); row++) {
        for (size_t i = 0; i < COUNTERS_OUTCOMES; i++) {
            put_sample(family, (double)counters->ended[row][i], "{algorithm=\"%s\",outcome=\"%s\"}",
                       algorithm, name_outcome(i));
        }
    }
    family = open_family(out, PREFIX "algorithm_seconds_total", "How long those ran, in all.");
    for (size_t row = 0; (algorithm = counters_algorithm(row)); row++) {
        put_sample(family, counters->seconds[row], "{algorithm=\"%s\"}", algorithm);
    }
    family = open_family(out, PREFIX "job_failures_total", "Failed jobs, by the kind of error.");
    for (enum error_kind kind = ERROR_INVALID; kind <= ERROR_INTERNAL; kind++) {
        put_sample(family, (double)counters->failures[kind], "{kind=\"%s\"}",
                   error_kind_name(kind));
    }
    family = open_typed(out, PREFIX "job_wait_seconds", "histogram", "Ended jobs' time queued.");
    put_histogram(family, &counters->waited, NULL);
    family = open_typed(out, PREFIX "job_run_seconds", "histogram", "Ended jobs' time running.");
    for (size_t i = 0; i < COUNTERS_OUTCOMES; i++) {
        put_histogram(family, &counters->ran[i], name_outcome(i));
    }
}

static void put_calls(struct text *out, const struct counters *counters)
{
    struct family family = open_family(out, PREFIX "calls_total", "Calls, by how they ended.");
    for (enum error_kind kind = ERROR_NONE; kind <= ERROR_INTERNAL; kind++) {
        put_sample(family, (double)counters->calls[kind], "{outcome=\"%s\"}",
                   kind == ERROR_NONE ? "ok" : error_kind_name(kind));
    }
}

static void put_tenants(struct text *out, const struct metrics_snapshot *snapshot)
{
    const struct snapshot_tenant *end = snapshot->tenants + snapshot->rows;
    struct family family;
    for (size_t i = 0; i < COUNT_OF(tenant_counts); i++) {
        family = open_family(out, tenant_counts[i].name, tenant_counts[i].help);
        for (const struct snapshot_tenant *row = snapshot->tenants; row < end; row++) {
            double value = read_count(row, &tenant_counts[i]);
            if (value > 0 || !tenant_counts[i].optional) {
                put_sample(family, value, "{tenant=\"%s\"}", row->name);
            }
        }
    }
    family = open_family(out, PREFIX "tenant_cpu_seconds_total", "Its jobs' use of the cores.");
    for (const struct snapshot_tenant *row = snapshot->tenants; row < end; row++) {
        put_sample(family, row->seconds, "{tenant=\"%s\"}", row->name);
    }
    family = open_family(out, PREFIX "tenant_jobs_ended_total", "Its jobs that have ended.");
    for (const struct snapshot_tenant *row = snapshot->tenants; row < end; row++) {
        for (size_t i = 0; i < COUNTERS_OUTCOMES; i++) {
            put_sample(family, (double)row->ended[i], "{tenant=\"%s\",outcome=\"%s\"}", row->name,
                       name_outcome(i));
        }
    }
}

static void put_space(struct family family, const struct metrics_snapshot *snapshot, bool available)
{
    for (unsigned disk = 0; disk < FACTS_MAX_DISKS; disk++) {
        const struct snapshot_space *space = &snapshot->space[disk];
        if (space->size && !(snapshot->missing >> disk & 1)) {
            put_sample(family, (double)(available ? space->available : space->size),
                       "{folder=\"%u\"}", disk);
        }
    }
}

static void put_folders(struct text *out, const struct metrics_snapshot *snapshot)
{
    struct family family = open_family(out, PREFIX "folder_missing", "1 if a data folder is.");
    for (unsigned disk = 0; disk < FACTS_MAX_DISKS; disk++) {
        if (snapshot->folders >> disk & 1) {
            put_sample(family, snapshot->missing >> disk & 1, "{folder=\"%u\"}", disk);
        }
    }
    put_space(open_family(out, PREFIX "folder_size_bytes", "The size of its file system."),
              snapshot, false);
    put_space(open_family(out, PREFIX "folder_available_bytes", "The room that is left there."),
              snapshot, true);
}

void prometheus_put_snapshot(struct text *out, const struct metrics_snapshot *snapshot)
{
    put_single(out, PREFIX "draining", snapshot->draining, "1 once the server is stopping.");
    put_single(out, PREFIX "io_uring", snapshot->engine.uring, "0 if reads use pread.");
    put_single(out, PREFIX "io_direct", snapshot->engine.direct, "0 if they use the page cache.");
    put_single(out, PREFIX "queue_oldest_seconds", snapshot->longest_wait,
               "The age of the oldest queued job, or 0.");
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        put_single(out, counts[i].name, read_count(snapshot, &counts[i]), counts[i].help);
    }
    put_jobs(out, &snapshot->counters);
    put_calls(out, &snapshot->counters);
    put_tenants(out, snapshot);
    put_folders(out, snapshot);
}

static void put_resident(struct text *out)
{
    FILE *file = fopen("/proc/self/statm", "re");
    if (!file) {
        return;
    }
    char line[128];
    const char *pages = fgets(line, sizeof line, file) ? strchr(line, ' ') : NULL;
    if (pages) {
        put_single(out, "process_resident_memory_bytes",
                   strtod(pages, NULL) * (double)sysconf(_SC_PAGESIZE), "The resident set.");
    }
    fclose(file);
}

static void put_descriptors(struct text *out)
{
    DIR *folder = opendir("/proc/self/fd");
    if (folder) {
        double count = -1; /* leaves out the descriptor of `folder` itself */
        for (const struct dirent *entry; (entry = readdir(folder));) {
            count += entry->d_name[0] != '.';
        }
        closedir(folder);
        put_single(out, "process_open_fds", count, "Open file descriptors.");
    }
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        put_single(out, "process_max_fds", (double)files.rlim_cur, "The most that may be open.");
    }
}

void prometheus_put_process(struct text *out, bool healthy, double started)
{
    put_sample(open_family(out, PREFIX "build_info", "Always 1."), 1, "{version=\"%s\"}",
               GRAPHSHARE_VERSION);
    put_single(out, PREFIX "healthy", healthy, "1 if /health would succeed.");
    put_single(out, PREFIX "log_lines_dropped_total", (double)log_lines_dropped(),
               "Lines of the log that stderr did not accept.");
    put_single(out, "process_start_time_seconds", started, "When it started, in Unix time.");
    put_single(out, "process_cpu_seconds_total", clock_read(CLOCK_PROCESS_CPUTIME_ID),
               "User and system time.");
    put_resident(out);
    put_descriptors(out);
}
