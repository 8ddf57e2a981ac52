/* The tenants, and what each of them uses. Graphs and jobs belong to a tenant's number, which is
 * never used again. A removed tenant loses its name at once, and stays here until retention.c has
 * cleared away what it had. */
#pragma once

#include "base/list.h"
#include "base/scratch.h"
#include "scheduler/engine.h"
#include "server/model/descriptors.h"
#include "server/state/catalogue.h"
#include "server/state/record.h"

#define TENANT_ADMIN 1 /* its number */

struct model;

/* A tenant's jobs on their way into the engine; see compute/waitlist.h. */
struct waitlist {
    struct list link; /* among the server's, while jobs wait */
    struct list waiting;
    struct list admitted;
    uint64_t graph_bytes; /* of the versions that admitted jobs use */
    unsigned unmeasured;  /* how many of those have yet to be opened */
};

struct tenant {
    struct model *model;
    struct list link;
    struct tenant_record record;
    struct engine_account *account;
    struct scratch_quota *scratch;
    unsigned references;       /* from calls, uploads, jobs and graphs */
    bool leaving;              /* its removal is being written */
    uint64_t token_generation; /* see struct caller */
    uint64_t user_generation;
    struct catalogue_reader reader;
    struct waitlist waitlist;
    struct descriptors_held descriptors;

    uint64_t disk;
    uint64_t inherited;    /* the part of that for the ids of graphs that others dropped */
    uint64_t free_records; /* of ended jobs, which are billed nothing */
    uint64_t unfinished;   /* jobs */
    uint64_t ended[JOB_STATES - JOB_DONE]; /* since the start, by outcome */
    uint64_t job_bytes;                    /* of the I/O budget: for jobs that are not settled */
    uint64_t parked;                       /* and for calls that wait */
    unsigned followers;                    /* those of them that follow a job */
    unsigned imports;                      /* that have a thread */
    unsigned sources;                      /* versions that its updates and compactions keep open */
    unsigned small_updates;                /* those of them on the threads for small updates */
    unsigned verifications;
    uint64_t summary_bytes;    /* see summary_budget.h */
    uint64_t summary_sequence; /* when it last had a long summary written */
    unsigned unsaved;          /* jobs whose results are in memory only */
    unsigned unsavable;        /* those of them for which saving has failed */
    bool backlogged;           /* there are so many that its new jobs wait */
    unsigned path_imports;     /* that hold descriptors */
    unsigned uploads;
    _Atomic size_t parts; /* of its imports, beyond the first of each */
    unsigned changes;     /* to tenants, that it has asked for and that stand in line */
    unsigned pages;       /* of results and exports, with the pool */
    struct list waiting_pages;
    struct list submissions; /* of imports and updates, waiting for the search for an earlier key */
    bool searching;          /* that search is under way */
};

struct tenants {
    struct list all;
    struct tenant *admin;
    uint64_t last_number;
    uint64_t last_generation;
    struct list changes; /* see tenant_methods.h */
};

/* A tenant that nobody can find until tenants_insert. */
struct tenant *tenant_create(struct model *model, struct error *error);
void tenants_insert(struct tenant *tenant, const struct tenant_record *record);
/* Puts a record in force. */
void tenant_apply(struct tenant *tenant, const struct tenant_record *record);
/* Accepts NULL. */
void tenant_free(struct tenant *tenant);
/* Once the loop has stopped. */
void tenants_free(struct model *model);

static inline struct tenant *tenant_at(const struct list *link)
{
    return CONTAINER_OF(link, struct tenant, link);
}

static inline bool tenant_is_admin(const struct tenant *tenant)
{
    return tenant->record.number == TENANT_ADMIN;
}

static inline struct tenant *tenant_retain(struct tenant *tenant)
{
    tenant->references++;
    return tenant;
}

/* Accepts NULL. */
static inline void tenant_release(struct tenant *tenant)
{
    if (tenant) {
        tenant->references--;
    }
}

/* One that has not been removed. */
struct tenant *tenants_find(const struct model *model, const char *name, struct error *error);
/* Removed or not; NULL if there is none. */
struct tenant *tenants_find_number(const struct model *model, uint64_t number);

/* Whether it may have one more job, as far as its quotas go. */
bool tenant_check_job(const struct tenant *tenant, struct error *error);
/* Whether `what` fits its disk quota. */
bool tenant_check_disk(const struct tenant *tenant, uint64_t bytes, const char *what,
                       struct error *error);
/* The same for what an accepted job has made, which another tenant's drop must not fail. */
bool tenant_check_output(const struct tenant *tenant, uint64_t bytes, const char *what,
                         struct error *error);
void tenant_refund_disk(struct tenant *tenant, uint64_t bytes);
/* For an ended job, with the `bytes` of its record, when it is stored and when it is deleted. */
void tenant_bill_job(struct tenant *tenant, uint64_t bytes);
void tenant_refund_job(struct tenant *tenant, uint64_t bytes);
/* Whether a tenant that holds `own` of something that all share may take more: only up to half of
 * what the others leave, so that there is always some for the next. */
bool tenant_within_share(const struct tenant *tenant, uint64_t own, uint64_t used, uint64_t limit);

struct tenant_usage {
    uint64_t memory;
    uint64_t running;
    uint64_t queued;
    double seconds;
};

struct tenant_usage tenant_usage(const struct tenant *tenant);
/* Appends the protocol's record of a tenant, and leaves the object open. */
void tenant_put(struct text *out, const char *key, const struct tenant *tenant);
/* For all but the administrator, cuts the data folder's path out of the message. */
void tenant_redact(const struct model *model, const struct tenant *tenant, struct error *error);
