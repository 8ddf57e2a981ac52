/* The records of tenants, graphs, versions and jobs, in the form that the catalogue stores. Plain
 * data. */
#pragma once

#include <stdint.h>

#include "base/error.h"
#include "base/text.h"
#include "server/state/warnings.h"

#define NAME_SIZE 65   /* of a tenant, a graph or an algorithm, with its terminator */
#define TITLE_SIZE 130 /* of OWNER/GRAPH */
#define TOKEN_HASH_SIZE 65
#define IMPORT_ALGORITHM "import"
#define VERIFY_ALGORITHM "verify"

struct tenant_record {
    uint64_t number;
    char name[NAME_SIZE];
    char user[NAME_SIZE];             /* the Unix user as it was given; empty if none is bound */
    uint64_t uid;                     /* 0 if no user is bound */
    char token_hash[TOKEN_HASH_SIZE]; /* in hexadecimal; empty if it has no token */
    double weight;
    uint64_t memory; /* each quota is 0 for none */
    uint64_t disk;
    uint64_t scratch;
    uint64_t jobs;
    uint64_t queued;
    double created;
    bool removed;
};

struct graph_record {
    uint64_t number;
    uint64_t tenant;
    char owner[NAME_SIZE]; /* that tenant's name */
    char name[NAME_SIZE];
};

/* A version's record never changes, except that `emptied` may be set. */
struct version_record {
    uint64_t number; /* of its folder */
    uint64_t graph;  /* its graph's number; a dropped graph has no row */
    uint64_t tenant;
    uint64_t version; /* the number that users see; a compacted copy has the same one */
    uint64_t base;    /* the folder that has its partitions, or 0 for its own */
    double created;
    uint64_t vertices;
    uint64_t edges;
    uint64_t changes; /* to the base's lists */

    /* What the update that made it did. */
    uint64_t added;
    uint64_t replaced;
    uint64_t removed;
    uint64_t absent;
    uint64_t new_vertices;
    uint64_t removed_vertices;

    uint64_t bytes;    /* of its own folder */
    uint64_t id_bytes; /* the part that results need */
    bool emptied;      /* only the `id_bytes` part is left on disk */
    char *info;        /* the reply to graph.info; owned, and NULL once it is retired */
};

/* The names of a version's layouts, by whether it is compact; ends with NULL. */
extern const char *const record_layout_names[];

struct share_record {
    uint64_t graph;
    uint64_t tenant;
};

/* These are stored, so their values may not change. */
enum tombstone_area {
    TOMBSTONE_VERSION = 1,
    TOMBSTONE_RESULT = 2,
};

/* A tombstone proves that a version's folder or a job's result was deleted on purpose. It takes the
 * place of the deleted row until the files are durably gone. */
struct tombstone_record {
    uint64_t area;
    uint64_t number;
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
    uint64_t tenant;
    char owner[NAME_SIZE];  /* that tenant's name */
    char graph[TITLE_SIZE]; /* as that tenant calls it */
    char algorithm[NAME_SIZE];
    char *key;             /* or NULL */
    uint64_t fingerprint;  /* of the options and data of an import or update that has a key */
    uint64_t graph_id;     /* the graph's own number; 0 in a record of format 1 */
    uint64_t graph_number; /* of the folder of its version */
    uint64_t version;
    char *params; /* JSON */
    int64_t priority;
    double timeout; /* negative for none */
    bool spill;     /* its state may go to disk */

    enum job_state state;
    bool merged;
    bool spilled;
    double submitted; /* clock_wall(), or 0 for not yet */
    double started;
    double finished;
    uint64_t steps;
    uint64_t resumed;
    uint64_t attempts;
    uint64_t suspicion; /* see crash_isolation.h */
    uint64_t lanes;
    uint64_t memory;
    bool has_result;
    uint64_t bytes; /* billed to its tenant's disk quota */
    char *summary;  /* JSON, or NULL */
    enum error_kind error_kind;
    char *error_message;
    struct warnings warnings;

    bool reused; /* only in a copy made for a reply: a key led to this earlier job */
};

/* Enough of a job's record to account for it and to delete it. */
struct job_brief {
    uint64_t number;
    uint64_t tenant;
    uint64_t graph_number;
    enum job_state state;
    bool has_result;
    uint64_t bytes;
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

/* How long an ended job waited: until it started, or else until its end. */
static inline double record_seconds_queued(const struct job_record *record)
{
    double until = record->started > 0 ? record->started : record->finished;
    return until > record->submitted ? until - record->submitted : 0;
}

/* JOB_STATES for an unknown word. */
enum job_state record_parse_state(const char *name);
bool record_is_import(const struct job_record *record);
bool record_is_verification(const struct job_record *record);
/* Whether `name` can be that of `what`: a "graph" or a "tenant". */
bool record_check_name(const char *name, const char *what, struct error *error);
/* Changes the state, unless the table of legal moves forbids it. */
bool record_move(struct job_record *record, enum job_state state);

bool record_copy(struct job_record *copy, const struct job_record *record);
void record_free(struct job_record *record);
/* The bytes of its strings. */
size_t record_size(const struct job_record *record);

/* Appends the protocol's job record. `activity` may be NULL. */
void record_put(struct text *out, const char *key, const struct job_record *record,
                const struct job_activity *activity);
/* Appends only the job record's members `waiting` and `progress`. */
void record_put_progress(struct text *out, const struct job_record *record,
                         const struct job_activity *activity);
/* A handle is the string by which clients know a job or an upload. Parsing gives 0 for a string
 * that is not a valid handle. */
void record_put_handle(struct text *out, const char *key, uint64_t number);
uint64_t record_parse_handle(const char *handle);
