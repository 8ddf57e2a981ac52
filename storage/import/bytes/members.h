/* Lists the members of an archive, and chooses from their names alone which of them hold the graph.
 * One thread at a time. */
#pragma once

#include "storage/import/support/memory_charge.h"

/* Longer names are cut. */
#define MEMBER_NAME_BYTES 1024

enum member_role {
    MEMBER_CLUTTER,   /* metadata that systems and tools leave behind, and empty files */
    MEMBER_COMPANION, /* a README, labels, reference answers and so on */
    MEMBER_CANDIDATE,
    /* The roles from here on mark the members that are chosen. */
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

/* Start from {.archive = ..., .charge.space = ...}. */
struct members {
    const char *archive;  /* the archive's name */
    const char *hint;     /* a name, a folder or a pattern; NULL to choose by convention */
    bool for_vertices;    /* the archive was given as the vertex file */
    bool wants_vertices;  /* take the vertices from a Graphalytics .v file */
    bool wants_direction; /* take the direction from its .properties file */
    struct memory_charge charge;
    struct member *items;
    size_t count;
    size_t capacity;
};

/* Copies the name. The result is valid until the next call. */
struct member *members_add(struct members *members, const char *name, bool empty,
                           struct error *error);
void members_free(struct members *members);

/* Whether the member is likely to be chosen, judged before the later members are known. */
bool members_expect(const struct members *members, const struct member *member);
/* Sorts the members by name, gives each its role, and notes the choice in the report. If it cannot
 * choose, the error lists the candidates. */
bool members_choose(struct members *members, struct error *error);
/* Call it after members_choose. Returns NULL if no member has that name. */
struct member *members_find(const struct members *members, const char *name);
