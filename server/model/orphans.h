/* Orphans are versions and results that the data folder holds, that the catalogue does not know,
 * and that it does not prove were deleted. They appear when the catalogue has lost commits or is an
 * older copy. They stay where they are, under numbers that are not given out again, until an
 * administrator adopts or deletes them; see adoption.h. */
#pragma once

#include "base/list.h"
#include "server/state/folder.h"
#include "server/state/label.h"

struct model;

/* One folder in FOLDER_GRAPHS. */
struct orphan_version {
    struct list link; /* in its orphan, oldest first */
    /* Without a label of its own, what its manifest says; without that either, only its number. */
    struct version_label label;
    bool readable; /* its manifest is */
    unsigned ranks;
    uint64_t stamp;
};

/* One result, or the versions of one graph that follow from one another. */
struct orphan {
    struct list link; /* graphs come first, the newest of them first */
    enum folder_area area;
    uint64_t number; /* of its job, or of its newest folder */
    uint64_t bytes;
    char owner[NAME_SIZE]; /* each is empty if it is not known */
    char name[TITLE_SIZE]; /* of the graph; for a result, as its owner called that */

    uint64_t graph;       /* of a graph: the number that it had in the catalogue */
    struct list versions; /* likewise; empty for a result */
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

/* At start-up, once the catalogue's graphs are loaded; these block. Add versions in rising order,
 * then results, then announce them in the log. */
bool orphans_add_version(struct model *model, uint64_t number, struct error *error);
bool orphans_add_result(struct model *model, uint64_t number, bool number_taken,
                        struct error *error);
bool orphans_announce(struct model *model, struct error *error);

/* Whether an orphan needs that folder's lists or ids, so that they must not be deleted. */
bool orphans_need(const struct orphans *orphans, uint64_t folder);
/* Frees one that was adopted or deleted. Follow one or more with orphans_review. */
void orphans_remove(struct orphans *orphans, struct orphan *orphan);
void orphans_review(struct orphans *orphans);

static inline struct orphan *orphan_at(const struct list *link)
{
    return CONTAINER_OF(link, struct orphan, link);
}

static inline struct orphan_version *orphan_version_at(const struct list *link)
{
    return CONTAINER_OF(link, struct orphan_version, link);
}

/* Its version in that folder, or NULL. */
const struct orphan_version *orphan_find_version(const struct orphan *orphan, uint64_t folder);
/* Whether `orphan` is a graph with a version whose base is one of the versions of `other`. */
bool orphan_depends_on(const struct orphan *orphan, const struct orphan *other);
/* Whether it is a graph that had been dropped, and has only the ids that results need. */
bool orphan_has_only_ids(const struct orphan *orphan);

struct orphan_id {
    char text[32];
};

/* Its path in the data folder, such as "graphs/12". */
struct orphan_id orphan_id(const struct orphan *orphan);
struct orphan *orphans_find(const struct orphans *orphans, const char *id, struct error *error);
/* Appends the protocol's record of it. */
void orphan_put(struct text *out, const struct orphan *orphan);

/* The most orphans that one reply describes. */
#define ORPHANS_SHOWN 2000

/* Fails with ERROR_BUSY while `busy` is set. */
bool orphans_check_idle(const struct orphans *orphans, struct error *error);
