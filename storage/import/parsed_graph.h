/* A graph on its way in: its ids in order, and its edges by rank, both in scratch files. */
#pragma once

#include "storage/import/sort/edge_file.h"

struct haul {
    struct idlist ids;
    struct spill spill;
    uint64_t vertices;
    uint32_t *degrees;               /* by rank, in the workspace's memory */
    enum import_direction direction; /* as the user or else the files say */
};

#define HAUL_EMPTY ((struct haul){.ids = IDLIST_CLOSED, .spill.spool = SPOOL_CLOSED})

/* Reads the options' files into an empty haul, which may stay empty. With ID_NUMBER, the ids become
 * text if one is no number. Follow with haul_close, also after a failure. */
bool haul_read(struct haul *haul, struct workspace *space, const struct import_options *options,
               enum id_type type, struct import_report *report, struct error *error);
void haul_close(struct haul *haul);
