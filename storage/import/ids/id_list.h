/* A sequence of ids in a scratch file. It is written once, and then read in order any number of
 * times. One thread. */
#pragma once

#include "storage/graph/writer.h"
#include "storage/import/ids/id_hash.h"
#include "storage/import/support/spool.h"

struct id_list_frame;

struct id_list {
    struct spool spool;
    struct workspace *space;
    struct id_list_frame *frame;
    enum id_type type;
    uint64_t count;
    uint64_t last_number;
    bool reading;
    size_t cursor; /* within the frame */
};

#define ID_LIST_CLOSED ((struct id_list){.spool = SPOOL_CLOSED})

/* Follow with id_list_close, also after a failure. */
bool id_list_open(struct id_list *list, struct workspace *space, enum id_type type,
                  struct error *error);
/* Accepts a closed list. */
void id_list_close(struct id_list *list);

bool id_list_add(struct id_list *list, const struct id_mention *id, struct error *error);
/* Appends a few bytes of the caller's data between two ids. */
bool id_list_add_bytes(struct id_list *list, const void *bytes, size_t size, struct error *error);

/* Ends the writing, and starts a pass. */
bool id_list_rewind(struct id_list *list, struct error *error);
/* Call these in the same order as the calls that wrote the list. An id's text is valid until the
 * next call of either. */
bool id_list_next(struct id_list *list, struct id_mention *id, struct error *error);
bool id_list_next_bytes(struct id_list *list, void *bytes, size_t size, struct error *error);

/* Gives every id to the writer. */
bool id_list_write(struct id_list *list, struct writer *writer, struct error *error);

/* An id for a message: cut short if it is long. */
struct id_list_name {
    char text[84];
};
struct id_list_name id_list_name_of(enum id_type type, const struct id_mention *id);
bool id_list_name_at(struct id_list *list, uint64_t place, struct id_list_name *name,
                     struct error *error);
