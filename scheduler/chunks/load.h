/* Turns the wants for one chunk into reads. The lock is held. */
#pragma once

#include "scheduler/chunks/loader_state.h"

/* The missing pages of one chunk, on their way in. It pins the runs that it fills. */
struct load {
    struct chunk_state *chunk_state;
    struct read *reads; /* of the lists, then of the weights */
    uint32_t read_counts[CHUNK_PARTS];
    uint32_t unfinished;
    uint32_t pages;
    int parts;
    struct error error;
    uint32_t *frames[CHUNK_PARTS]; /* by page of the run: not 0 if it is to be read */
    uint32_t room[];
};

/* Whether a load that starts now is for this want. */
static inline bool load_serves(const struct loader *loader, const struct chunk_request *request)
{
    return request->state == REQUEST_WAITING &&
           (request->payer || !accounts_are_contested(loader->accounts));
}

/* NULL without memory. */
struct load *load_plan(const struct loader *loader, struct chunk_state *chunk_state);
/* The same for pages that no want needs yet. */
struct load *load_plan_ahead(const struct loader *loader, struct chunk_state *chunk_state,
                             const struct page_set *needed, bool weights);
void load_free(struct load *load);
/* Pins the runs too, unless the buffer has no room. */
bool load_take_frames(struct loader *loader, struct load *load);
void load_unpin(struct loader *loader, const struct load *load);
/* Sends the reads off in file order, so that neighbours can merge. */
void load_submit(struct loader *loader, struct load **loads, size_t count);
