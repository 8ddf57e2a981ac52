/* The state that the files of this folder share. The engine's lock guards it, except where a field
 * says otherwise.
 *
 * An open store has a chunk state for each of its chunks. A consumer is a batch as this folder sees
 * it. For each step, it posts a chunk request on every chunk that holds lists which it needs. The
 * loader reads the missing pages of requested chunks into the buffer, and makes the requests ready
 * for the workers. */
#pragma once

#include "scheduler/accounts/account.h"
#include "scheduler/chunks/page_set.h"
#include "scheduler/chunks/page_working_set.h"
#include "scheduler/state/shared.h"
#include "storage/io/reader.h"

/* One chunk of an open store, and the requests for it. */
struct chunk_state {
    struct open_store *open_store;
    struct chunk *chunk;
    struct list requests;
    struct heap_node node; /* in its disk's heap, while some request waits and no load runs */
    bool loading;
    uint32_t streamed; /* pages loaded for requests that have not used them yet */
};

/* A store of partitions that jobs are using, with its chunk tables. */
struct open_store {
    struct list link;
    struct store *store;
    uint64_t number; /* in order of opening */
    unsigned rank;   /* whose partitions are here */
    struct chunk_limits limits;
    uint64_t chunk_bound; /* the most chunks that its tables can have */
    uint64_t table_memory;
    bool paid;      /* table_memory is reserved */
    bool forgotten; /* it is to be closed once it has no users */
    bool private;   /* it serves one batch, because reads are not to be shared */
    unsigned users; /* computations, batches and loads */
    unsigned computations;

    /* The first batch builds these, under `building` and not the engine's lock. A store with one
     * side has only the first table. The second table's chunk states follow the first one's. */
    pthread_mutex_t building;
    struct chunk_table tables[2];
    struct chunk_state *chunk_states;
};

enum chunk_request_state {
    REQUEST_NONE,
    REQUEST_WAITING,  /* for the loader to choose its chunk */
    REQUEST_LOADING,  /* from here to REQUEST_HELD, it pins the chunk's pages */
    REQUEST_READY,    /* for a worker */
    REQUEST_RUNNING,  /* on a worker */
    REQUEST_HELD,     /* by a batch that runs sparse steps, for a time slice */
    REQUEST_EXPECTED, /* likely to be needed again; it only raises the keep priority */
};

/* One consumer's need for one chunk. */
struct chunk_request {
    struct chunk_consumer *consumer;
    struct chunk_state *chunk_state;
    struct list in_chunk;
    struct list in_consumer;
    struct list in_waiting;
    struct heap_node node; /* in the consumer's `ready` */
    enum chunk_request_state state;
    bool weights;
    bool again;          /* the consumer's next step is likely to need the chunk too */
    bool soon;           /* a batch that runs sparse steps will be back within microseconds */
    uint8_t whole_parts; /* when it was last held: 1 if all lists were in, 2 if all weights too */
    /* While accounts contend, each has a part of the loader's window. The chunk counts against the
     * payer's part, and one of the payer's requests for it has the pages in `paid`. */
    struct engine_account *payer;
    uint32_t paid;
    uint64_t round;
    uint64_t vertices;
    uint64_t edges;
};

/* The part of a batch that concerns its reads. */
struct chunk_consumer {
    struct list link;
    struct open_store *open_store;
    const struct step *step; /* the batch's current one */
    const char *algorithm;   /* compared by address, for the counters */
    struct batch_shares shares;
    unsigned jobs;
    double cost;     /* seconds for each edge, as measured */
    bool exchanging; /* it waits for the other ranks */

    uint64_t outstanding; /* requests of the open step that have not finished */
    struct heap ready;
    struct list waiting;
    struct list requests; /* every one that is on a chunk */
    uint64_t round;       /* requests of earlier rounds are stale */
    uint64_t due;         /* on the loader's clock: when its reads stop yielding to others' */

    /* The batch's driver writes these without the lock. They are constant while a step is open. */
    struct page_set needed;
    struct page_working_set working_set;
    struct chunk_request *request_of; /* by the index of a chunk state */
    uint32_t *held;                   /* such indexes */
    uint32_t held_count;
};

/* Called with the lock held, when pages that the consumer needs cannot be read. */
typedef void consumer_failed_fn(void *owner, struct chunk_consumer *consumer,
                                const struct error *error);

struct loader {
    struct engine_shared *shared;
    struct accounts *accounts;
    struct reader *reader;
    consumer_failed_fn *failed;
    void *owner; /* for `failed` */

    struct list consumers;
    struct list open_stores;
    uint64_t stores_opened;
    bool stores_to_close;

    struct buffer buffer;
    struct disk {
        struct heap waiting; /* of chunk states */
        uint32_t loading;    /* pages */
    } disks[FACTS_MAX_DISKS];
    uint32_t window;    /* the most pages to have streaming at once */
    uint32_t streaming; /* pages that are loading, or are loaded and not yet used */
    uint64_t clock;     /* pages that the loader has granted so far */
    bool crowded;       /* the running batches need more than the buffer holds */
    bool starved;       /* a load waits for pins to go, so no new pins are given */
};

static inline struct disk *loader_disk_of(struct loader *loader,
                                          const struct chunk_state *chunk_state)
{
    return &loader->disks[chunk_state->chunk->partition->lists.disk % loader->shared->config.disks];
}
