/* The ids in rank order, parked in a scratch file until the writer opens. One thread. */
#pragma once

#include "storage/import/spool.h"
#include "storage/writer.h"

struct idlist_frame;

struct idlist {
    struct spool spool;
    struct workspace *space;
    struct idlist_frame *frame;
    enum id_type type;
    uint64_t max_number;
};

/* Follow with spool_close on its spool, also after a failure. */
bool idlist_open(struct idlist *list, struct workspace *space, enum id_type type,
                 struct error *error);
bool idlist_add_number(struct idlist *list, uint64_t number, struct error *error);
bool idlist_add_text(struct idlist *list, const char *text, size_t length, struct error *error);
/* Gives every id to the writer, and frees the list's memory. */
bool idlist_write(struct idlist *list, struct writer *writer, struct error *error);
