/* A row of ids in a scratch file: written once, then read in order any number of times. One
 * thread. */
#pragma once

#include "storage/graph/writer.h"
#include "storage/import/ids/id_hash.h"
#include "storage/import/support/spool.h"

struct idlist_frame;

struct idlist {
    struct spool spool;
    struct workspace *space;
    struct idlist_frame *frame;
    enum id_type type;
    uint64_t count;
    uint64_t last_number;
    bool reading;
    size_t cursor; /* within the frame */
};

#define IDLIST_CLOSED ((struct idlist){.spool = SPOOL_CLOSED})

/* Follow with idlist_close, also after a failure. */
bool idlist_open(struct idlist *list, struct workspace *space, enum id_type type,
                 struct error *error);
/* Accepts a closed list. */
void idlist_close(struct idlist *list);

bool idlist_add(struct idlist *list, const struct id_mention *id, struct error *error);
/* A few bytes of the caller's own, between two ids. */
bool idlist_add_bytes(struct idlist *list, const void *bytes, size_t size, struct error *error);

/* Ends the writing, and starts a pass. */
bool idlist_rewind(struct idlist *list, struct error *error);
/* These mirror the calls that wrote the list. An id's text lasts until the next of them. */
bool idlist_next(struct idlist *list, struct id_mention *id, struct error *error);
bool idlist_next_bytes(struct idlist *list, void *bytes, size_t size, struct error *error);

/* Gives every id to the writer. */
bool idlist_write(struct idlist *list, struct writer *writer, struct error *error);

/* An id for a message: cut short if it is long. */
struct idlist_name {
    char text[84];
};
struct idlist_name idlist_name_of(enum id_type type, const struct id_mention *id);
bool idlist_name_at(struct idlist *list, uint64_t place, struct idlist_name *name,
                    struct error *error);
