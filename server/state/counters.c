#include "server/state/counters.h"

#include <string.h>

#include "algorithms/algorithm.h"
#include "base/util.h"

const double counters_bounds[COUNTERS_BOUNDS] = {0.005, 0.025, 0.1, 0.25, 1,    2.5,  10,
                                                 30,    120,   600, 1800, 7200, 43200};

const char *counters_algorithm(size_t row)
{
    static const char *const first[] = {"(other)", IMPORT_ALGORITHM, "update", "compact",
                                        VERIFY_ALGORITHM};
    if (row < COUNT_OF(first)) {
        return first[row];
    }
    const struct algorithm *algorithm = algorithm_at(row - COUNT_OF(first));
    return algorithm && row < COUNTERS_ALGORITHMS ? algorithm->name : NULL;
}

static size_t find_row(const char *algorithm)
{
    const char *name;
    for (size_t row = 0; (name = counters_algorithm(row)); row++) {
        if (strcmp(name, algorithm) == 0) {
            return row;
        }
    }
    return 0;
}

static void observe(struct histogram *histogram, double seconds)
{
    size_t bucket = 0;
    while (bucket < COUNTERS_BOUNDS && seconds > counters_bounds[bucket]) {
        bucket++;
    }
    histogram->counts[bucket]++;
    histogram->sum += seconds;
}

void counters_add_job(struct counters *counters, const struct job_record *record)
{
    size_t row = find_row(record->algorithm);
    size_t outcome = record->state - JOB_DONE;
    counters->ended[row][outcome]++;
    counters->failures[record->error_kind] += record->state == JOB_FAILED;
    observe(&counters->waited, record_seconds_queued(record));
    if (record->started > 0) {
        observe(&counters->ran[outcome], record->finished - record->started);
        counters->seconds[row] += record->finished - record->started;
    }
}
