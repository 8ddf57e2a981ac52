/* Shared by adoption.c, which goes through the orphans, and the files that adopt each kind. */
#pragma once

#include "server/model/orphans.h"
#include "server/recovery/adoption.h"
#include "server/state/catalogue.h"

#define ADOPTION_RESULTS 64 /* in one commit */

struct graph_adoption {
    struct orphan *orphan;
    struct graph_record record;
    struct graph_entry *entry;
    bool extends;          /* the catalogue has the graph, and lacks only its latest versions */
    struct version **made; /* for each of the orphan's versions */
    char **infos;          /* each version's info, until the version takes it over */
    size_t count;
};

struct result_adoption {
    struct orphan *orphans[ADOPTION_RESULTS];
    struct job_record
        records[ADOPTION_RESULTS]; /* the number is 0 for one that cannot be adopted */
    struct error errors[ADOPTION_RESULTS];
    size_t count;
};

struct adoption {
    struct model *model;
    struct call *call;
    tenant_restore_fn *restore_tenant;
    char name[NAME_SIZE]; /* each is empty unless the caller gave it */
    char owner[NAME_SIZE];
    struct list *next; /* the orphans that are still to come: from this one */
    struct list *end;  /* up to, but not including, this one */
    bool single;       /* the caller named one orphan, so its failure fails the call */
    size_t adopted;
    size_t left;
    struct text reasons; /* the reply's `left` */
    struct error error;

    struct tenant *tenant; /* the new owner of the current orphans; retained */
    struct pool_work work;
    struct query query;
    struct graph_adoption graph;
    struct result_adoption results;
};

/* Each adopts one or more orphans for `tenant`, starting at `next`. It calls adoption_report for
 * each orphan, and then adoption_continue. */
void adoption_take_graph(struct adoption *adoption);
void adoption_take_results(struct adoption *adoption);

/* Returns the name of the tenant that will own the orphan. */
const char *adoption_owner(const struct adoption *adoption, const struct orphan *orphan);
/* Notes an outcome for the reply. Without an error, it frees the orphan. */
void adoption_report(struct adoption *adoption, struct orphan *orphan, const struct error *error);
void adoption_continue(struct adoption *adoption);
