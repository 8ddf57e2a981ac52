/* The tenants, and the resources that each uses. Graphs and jobs refer to a tenant by its number,
 * which is never reused. A removed tenant loses its name at once, and stays here until retention.c
 * has deleted what it owned. Loop thread only. */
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
    struct list link; /* in the server's list of waitlists, while jobs wait */
    struct list waiting;
    struct list admitted;
    uint64_t graph_bytes; /* of the versions that admitted jobs use */
    unsigned unmeasured;  /* how many of those versions have yet to be opened */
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
    uint64_t inherited;    /* the part of `disk` for ids of graphs that other tenants dropped */
    uint64_t free_records; /* records of ended jobs that are billed no disk space */
    uint64_t unfinished;   /* jobs that have not ended */
    uint64_t ended[JOB_STATES - JOB_DONE]; /* jobs since start-up, by outcome */
    uint64_t job_bytes;                    /* I/O budget held by its unsettled jobs */
    uint64_t parked;                       /* I/O budget held by its parked calls */
    unsigned followers;                    /* parked calls that follow a job */
    unsigned imports;                      /* imports that have a thread */
    unsigned sources;                      /* versions that its updates and compactions keep open */
    unsigned small_updates;                /* its updates on the threads for small updates */
    unsigned verifications;
    uint64_t summary_bytes;    /* see summary_budget.h */
    uint64_t summary_sequence; /* when it last had a long summary written */
    unsigned unsaved;          /* jobs whose results are in memory only */
    unsigned unsavable;        /* unsaved results whose save has failed */
    bool backlogged;           /* so many results are unsaved that its new jobs wait */
    unsigned path_imports;     /* imports by path that hold descriptors */
    unsigned uploads;
    _Atomic size_t parts; /* input parts of its imports, beyond the first of each */
    unsigned changes;     /* queued changes to tenants that it has asked for */
    unsigned pages;       /* pages of results and exports that are in the pool */
    struct list waiting_pages;
    struct list submissions; /* imports and updates that wait for the lookup of their key */
    bool searching;          /* such a lookup is under way */
};

struct tenants {
    struct list all;
    struct tenant *admin;
    uint64_t last_number;
    uint64_t last_generation;
    struct list changes; /* see tenant_methods.h */
};

/* Creates a tenant, which lookups do not find until tenants_insert. */
struct tenant *tenant_create(struct model *model, struct error *error);
void tenants_insert(struct tenant *tenant, const struct tenant_record *record);
/* Replaces the tenant's record, and applies its quotas and credentials. */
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

/* Finds a tenant that has not been removed. */
struct tenant *tenants_find(const struct model *model, const char *name, struct error *error);
/* Finds a tenant even if it was removed. Returns NULL if there is none. */
struct tenant *tenants_find_number(const struct model *model, uint64_t number);

/* Whether the tenant's quotas allow one more job. */
bool tenant_check_job(const struct tenant *tenant, struct error *error);
/* Whether `bytes` more fit the tenant's disk quota. `what` names them in the error. */
bool tenant_check_disk(const struct tenant *tenant, uint64_t bytes, const char *what,
                       struct error *error);
/* Like tenant_check_disk, for the output of a job that was already accepted. It ignores `inherited`
 * bytes, so that another tenant's drop of a graph cannot fail the job. */
bool tenant_check_output(const struct tenant *tenant, uint64_t bytes, const char *what,
                         struct error *error);
void tenant_refund_disk(struct tenant *tenant, uint64_t bytes);
/* Bills an ended job when it is stored, and refunds it when it is deleted. `bytes` is the field of
 * that name in the job's record. */
void tenant_bill_job(struct tenant *tenant, uint64_t bytes);
void tenant_refund_job(struct tenant *tenant, uint64_t bytes);
/* Whether a tenant may take more of a shared resource, of which it holds `own` and all tenants hold
 * `used`. It may have up to half of what the others leave, so that some is always left for the next
 * tenant. */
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
/* Removes the data folders' paths from the message, unless the tenant is the administrator. */
void tenant_redact(const struct model *model, const struct tenant *tenant, struct error *error);
