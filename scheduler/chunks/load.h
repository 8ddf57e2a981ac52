/* Turns the requests for one chunk into reads. The engine's lock is held. */
#pragma once

#include "scheduler/chunks/loader_state.h"

/* A load reads the missing pages of one chunk. It pins the runs that it fills. */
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

/* Whether a load that starts now would serve this request. */
static inline bool load_serves(const struct loader *loader, const struct chunk_request *request)
{
    return request->state == REQUEST_WAITING &&
           (request->payer || !accounts_are_contested(loader->accounts));
}

/* Plans the reads for the requests that the load serves. Returns NULL if memory runs out. */
struct load *load_plan(const struct loader *loader, struct chunk_state *chunk_state);
/* Plans a prefetch of the pages in `needed`, for which no request waits. Returns NULL likewise. */
struct load *load_plan_ahead(const struct loader *loader, struct chunk_state *chunk_state,
                             const struct page_set *needed, bool weights);
void load_free(struct load *load);
/* Takes frames from the buffer, evicting if necessary, and pins the load's runs. Returns false,
 * with nothing pinned, if the buffer has no room. */
bool load_take_frames(struct loader *loader, struct load *load);
void load_unpin(struct loader *loader, const struct load *load);
/* Submits the reads in file order, so that adjacent ones can be merged. */
void load_submit(struct loader *loader, struct load **loads, size_t count);
