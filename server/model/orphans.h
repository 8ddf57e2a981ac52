/* An orphan is a graph or result whose files are in the data folder, but which has neither a row in
 * the catalogue nor a tombstone to prove that it was deleted. Orphans appear when the catalogue has
 * lost commits or is an older copy. Their files stay in place, and their numbers are not reused,
 * until an administrator adopts or deletes them; see adoption.h. Loop thread only. */
#pragma once

#include "base/list.h"
#include "server/state/folder.h"
#include "server/state/label.h"

struct model;

/* One folder in FOLDER_GRAPHS. */
struct orphan_version {
    struct list link; /* in its orphan, oldest first */
    /* If the folder has no label, this is filled from its manifest. If it has no manifest either,
     * only the number is known. */
    struct version_label label;
    bool readable; /* its manifest can be read */
    unsigned ranks;
    uint64_t stamp;
};

/* One result, or one line of successive versions of a graph. */
struct orphan {
    struct list link; /* graphs come first, the newest of them first */
    enum folder_area area;
    uint64_t number; /* of its job, or of its newest folder */
    uint64_t bytes;
    char owner[NAME_SIZE]; /* each is empty if it is not known */
    char name[TITLE_SIZE]; /* the graph's name; for a result, as its owner wrote it */

    uint64_t graph;       /* of a graph: the number that it had in the catalogue */
    struct list versions; /* of a graph: its versions; empty for a result */
    bool number_taken;    /* of a result: the catalogue has another job of that number */
    uint64_t folder;      /* of a result: the version that it was computed on, or 0 if unknown */
};

struct orphans {
    struct list all;
    size_t count;
    uint64_t *needed; /* sorted: the folders whose files some orphan needs */
    size_t needed_count;
    bool busy; /* an adoption or a deletion is under way */
};

void orphans_init(struct orphans *orphans);
void orphans_free(struct orphans *orphans);

/* These three block, and are for start-up, once the catalogue's graphs are loaded. Add versions in
 * rising order, then add results, then announce the orphans in the log. */
bool orphans_add_version(struct model *model, uint64_t number, struct error *error);
bool orphans_add_result(struct model *model, uint64_t number, bool number_taken,
                        struct error *error);
bool orphans_announce(struct model *model, struct error *error);

/* Whether an orphan needs that folder's lists or ids, so that they must not be deleted. */
bool orphans_need(const struct orphans *orphans, uint64_t folder);
/* Frees an orphan that was adopted or deleted. After the last removal, call orphans_update_needed
 * to update `needed`. */
void orphans_remove(struct orphans *orphans, struct orphan *orphan);
void orphans_update_needed(struct orphans *orphans);

static inline struct orphan *orphan_at(const struct list *link)
{
    return CONTAINER_OF(link, struct orphan, link);
}

static inline struct orphan_version *orphan_version_at(const struct list *link)
{
    return CONTAINER_OF(link, struct orphan_version, link);
}

/* The orphan's version that has this folder number, or NULL. */
const struct orphan_version *orphan_find_version(const struct orphan *orphan, uint64_t folder);
/* Whether `orphan` is a graph with a version whose base is one of the versions of `other`. */
bool orphan_depends_on(const struct orphan *orphan, const struct orphan *other);
/* Whether it is a graph that had been dropped, and has only the ids that results need. */
bool orphan_has_only_ids(const struct orphan *orphan);

struct orphan_id {
    char text[32];
};

/* An orphan's id is its path in the data folder, such as "graphs/12". */
struct orphan_id orphan_id(const struct orphan *orphan);
struct orphan *orphans_find(const struct orphans *orphans, const char *id, struct error *error);
/* Appends the orphan's record, as the protocol defines it. */
void orphan_put(struct text *out, const struct orphan *orphan);

/* The most orphans that one reply describes. */
#define ORPHANS_SHOWN 2000

/* Fails with ERROR_BUSY while `busy` is set. */
bool orphans_check_idle(const struct orphans *orphans, struct error *error);
