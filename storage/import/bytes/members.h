/* The files in an archive, and which of them are the graph. It goes by their names alone. One
 * thread at a time. */
#pragma once

#include "storage/import/support/memory_charge.h"

/* Longer names are cut. */
#define MEMBER_NAME_BYTES 1024

enum member_role {
    MEMBER_CLUTTER,   /* what systems and tools leave about, and empty files */
    MEMBER_COMPANION, /* a README, labels, reference answers and so on */
    MEMBER_CANDIDATE,
    /* The chosen. */
    MEMBER_EDGES,
    MEMBER_VERTICES,
    MEMBER_PROPERTIES, /* of Graphalytics */
};

struct member {
    char *name;
    enum member_role role;
    bool unpacked;
    uint64_t offset; /* in the scratch file, once unpacked */
    uint64_t size;
};

/* Start from {.archive = ..., .claim.space = ...}. */
struct members {
    const char *archive;  /* its name */
    const char *hint;     /* a name, a folder or a pattern; NULL to choose by convention */
    bool for_vertices;    /* the archive was given as the vertex file */
    bool wants_vertices;  /* from a Graphalytics .v file */
    bool wants_direction; /* from its .properties */
    struct memory_charge charge;
    struct member *items;
    size_t count;
    size_t capacity;
};

/* Copies the name. The result is good until the next call. */
struct member *members_add(struct members *members, const char *name, bool empty,
                           struct error *error);
void members_free(struct members *members);

/* Before the others are known: whether it stands a good chance of being chosen. */
bool members_expect(const struct members *members, const struct member *member);
/* Sorts them by name, gives each its role and notes the choice; or fails and lists the candidates.
 */
bool members_choose(struct members *members, struct error *error);
/* After that. NULL if there is none. */
struct member *members_find(const struct members *members, const char *name);
