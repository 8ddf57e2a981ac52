/* What is known of a graph and of a job, in the form that the catalogue stores. Plain data. */
#pragma once

#include <stdint.h>

#include "base/error.h"
#include "base/text.h"

#define NAME_SIZE 65 /* of an owner, a graph or an algorithm, with its terminator */
#define IMPORT_ALGORITHM "import"

struct graph_record {
    uint64_t number;
    char owner[NAME_SIZE];
    char name[NAME_SIZE];
    uint64_t version;
    bool dropped; /* but kept, for jobs that still run on it or for their results' ids */
    char *info;   /* the reply to graph.info; owned */
};

enum job_state {
    JOB_QUEUED,
    JOB_RUNNING,
    JOB_DONE,
    JOB_FAILED,
    JOB_CANCELLED,
    JOB_STATES,
};

/* By state; ends with NULL. */
extern const char *const record_state_names[JOB_STATES + 1];

/* It owns its strings. */
struct job_record {
    uint64_t number;
    char owner[NAME_SIZE];
    char graph[NAME_SIZE];
    char algorithm[NAME_SIZE];
    char *key; /* or NULL */
    uint64_t graph_number;
    uint64_t version;
    char *params; /* JSON */
    int64_t priority;
    double timeout; /* negative for none */

    enum job_state state;
    bool merged;
    double submitted; /* clock_wall(), or 0 for not yet */
    double started;
    double finished;
    uint64_t steps;
    uint64_t lanes;
    uint64_t memory;
    char *summary; /* JSON, or NULL */
    enum error_kind error_kind;
    char *error_message;
};

/* What an unfinished job is doing just now. */
struct job_activity {
    char waiting[200]; /* empty unless it waits */
    double fraction;   /* negative if unknown */
    const char *phase; /* static, or NULL */
};

static inline bool record_ended(const struct job_record *record)
{
    return record->state >= JOB_DONE;
}

/* JOB_STATES for an unknown word. */
enum job_state record_parse_state(const char *name);
bool record_is_import(const struct job_record *record);
/* Changes the state, unless the table of legal moves forbids it. */
bool record_move(struct job_record *record, enum job_state state);

bool record_copy(struct job_record *copy, const struct job_record *record);
void record_free(struct job_record *record);
/* The bytes of its strings. */
size_t record_size(const struct job_record *record);

/* Appends the protocol's job record. `activity` may be NULL. */
void record_put(struct text *out, const char *key, const struct job_record *record,
                const struct job_activity *activity);
/* Clients know jobs and uploads by strings. Reading gives 0 for one that was never issued. */
void record_put_handle(struct text *out, const char *key, uint64_t number);
uint64_t record_parse_handle(const char *handle);
