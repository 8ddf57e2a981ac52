#include "scheduler/loader.h"

#include "base/memory.h"
#include "scheduler/batch.h"
#include "scheduler/site.h"
#include "scheduler/want.h"

#define MAX_LOGICAL_PARTITION 256U /* chunks */
#define WANTED UINT32_MAX

/* The missing pages of one chunk, on their way in. It pins the runs that it fills. */
struct load {
    struct slot *slot;
    struct read *reads; /* of the lists, then of the weights */
    uint32_t read_counts[CHUNK_PARTS];
    uint32_t unfinished;
    uint32_t pages;
    int parts;
    struct error error;
    uint32_t *frames[CHUNK_PARTS]; /* by page of the run: 0, or WANTED until it has a frame */
    uint32_t room[];
};

struct slot *loader_choose(const struct engine *engine, bool *urgent)
{
    struct slot *choice = NULL;
    uint64_t soonest = engine->clock + engine->window;
    LIST_EACH (link, &engine->batches) {
        const struct batch *batch = CONTAINER_OF(link, struct batch, link);
        if (batch->due >= soonest) {
            continue;
        }
        LIST_EACH (member, &batch->waiting) {
            struct slot *slot = CONTAINER_OF(member, struct want, in_waiting)->slot;
            if (!slot->loading) {
                choice = slot;
                soonest = batch->due;
                break;
            }
        }
    }
    *urgent = choice;
    return choice || !engine->waiting.top ? choice
                                          : CONTAINER_OF(engine->waiting.top, struct slot, node);
}

static void mark(struct load *load, enum chunk_part part, struct page_range range)
{
    const struct run *run = &load->slot->chunk->runs[part];
    for (uint32_t page = range.first; page < range.end; page++) {
        if (!load->frames[part][page] && !buffer_frame(run, page)) {
            load->frames[part][page] = WANTED;
            load->pages++;
        }
    }
}

/* One long read costs less than many short ones. While there is room to spare, a chunk that a
 * search keeps coming back to is also read whole. */
static bool is_worth_reading_whole(const struct engine *engine, const struct want *want)
{
    const struct run *run = &want->slot->chunk->runs[CHUNK_LISTS];
    uint64_t pages = want_demand(want)->pages;
    return 2 * pages > run->page_count ||
           (!engine->crowded && run->resident > 0 && 8 * (pages + run->resident) > run->page_count);
}

static void mark_want(const struct engine *engine, struct load *load, const struct want *want)
{
    const struct demand *demand = &want->batch->demand;
    const struct chunk *chunk = load->slot->chunk;
    int parts = want->weights ? CHUNK_PARTS : 1;
    load->parts = MAX(load->parts, parts);
    for (enum chunk_part part = CHUNK_LISTS; (int)part < parts && !want_is_resident(want); part++) {
        if (is_worth_reading_whole(engine, want)) {
            mark(load, part, (struct page_range){0, chunk->runs[part].page_count});
            continue;
        }
        for (uint64_t page = demand_next_page(demand, chunk, chunk->first_page);
             page < chunk->end_page; page = demand_next_page(demand, chunk, page + 1)) {
            mark(load, part, chunk_pages(demand->table, chunk, part, page));
        }
    }
}

/* Makes a read of each stretch of marked pages; with `reads` NULL, only counts them. */
static uint32_t plan_reads(struct load *load, enum chunk_part part, struct read *reads)
{
    const struct run *run = &load->slot->chunk->runs[part];
    uint32_t count = 0;
    for (uint32_t first = 0, end; first < run->page_count; first = MAX(end, first + 1)) {
        end = first;
        while (end < run->page_count && load->frames[part][end] && end - first < READ_MAX_PAGES) {
            end++;
        }
        if (end > first && reads) {
            reads[count] = (struct read){
                NULL, run->file, run->first_page + first, end - first, load->frames[part] + first,
                load};
        }
        count += end > first;
    }
    return count;
}

static void free_load(struct load *load)
{
    memory_free(load->reads);
    memory_free(load);
}

static struct load *plan_load(const struct engine *engine, struct slot *slot)
{
    const struct run *runs = slot->chunk->runs;
    size_t pages = (size_t)runs[CHUNK_LISTS].page_count + runs[CHUNK_WEIGHTS].page_count;
    struct load *load = memory_zeroed(1, sizeof *load + pages * sizeof(uint32_t));
    if (!load) {
        return NULL;
    }
    load->slot = slot;
    load->frames[CHUNK_LISTS] = load->room;
    load->frames[CHUNK_WEIGHTS] = load->room + runs[CHUNK_LISTS].page_count;
    LIST_EACH (link, &slot->wants) {
        const struct want *want = CONTAINER_OF(link, struct want, in_slot);
        if (want->state == WANT_WAITING) {
            mark_want(engine, load, want);
        }
    }
    for (enum chunk_part part = CHUNK_LISTS; part < CHUNK_PARTS; part++) {
        load->read_counts[part] = plan_reads(load, part, NULL);
        load->unfinished += load->read_counts[part];
    }
    load->reads = memory_zeroed(load->unfinished, sizeof *load->reads);
    if (!load->reads) {
        free_load(load);
        return NULL;
    }
    plan_reads(load, CHUNK_LISTS, load->reads);
    plan_reads(load, CHUNK_WEIGHTS, load->reads + load->read_counts[CHUNK_LISTS]);
    return load;
}

static void unpin(struct engine *engine, const struct load *load)
{
    for (int part = 0; part < load->parts; part++) {
        buffer_unpin(&engine->buffer, &load->slot->chunk->runs[part]);
    }
}

static bool take_frames(struct engine *engine, struct load *load)
{
    struct buffer *buffer = &engine->buffer;
    struct run *runs = load->slot->chunk->runs;
    for (int part = 0; part < load->parts; part++) {
        buffer_pin(buffer, &runs[part]);
    }
    uint64_t evictions = buffer->evictions;
    bool found = buffer_make_room(buffer, load->pages);
    /* Evicting what nobody expects to use again is no sign of crowding. */
    engine->crowded |= !found || (buffer->evictions > evictions && buffer->victims.top &&
                                  buffer->victims.top->key < 0);
    if (!found) {
        unpin(engine, load);
        return false;
    }
    for (int part = 0; part < load->parts; part++) {
        for (uint32_t page = 0; page < runs[part].page_count; page++) {
            load->frames[part][page] = load->frames[part][page] ? buffer_take(buffer) : 0;
        }
    }
    return true;
}

/* Readies the slot's wants whose pages are in. The others wait on, unless they are in `failing`
 * state: those fail with `error`. */
static void settle(struct engine *engine, struct slot *slot, enum want_state failing,
                   const struct error *error)
{
    LIST_EACH (link, &slot->wants) {
        struct want *want = CONTAINER_OF(link, struct want, in_slot);
        if (want->state != WANT_WAITING && want->state != WANT_LOADING) {
            continue;
        }
        if (want_is_resident(want)) {
            want_move(engine, want, WANT_READY);
            pthread_cond_signal(&engine->wake);
        } else if (want->state == failing) {
            batch_fail(engine, want->batch, error);
        }
    }
    want_review(engine, slot);
}

static void launch(struct engine *engine, struct load *load)
{
    struct slot *slot = load->slot;
    const struct batch *first = NULL;
    bool shared = false;
    bool mixed = false;
    LIST_EACH (link, &slot->wants) {
        struct want *want = CONTAINER_OF(link, struct want, in_slot);
        if (want->state == WANT_WAITING) {
            first = first ? first : want->batch;
            shared |= want->batch != first;
            mixed |= want->batch->family->name != first->family->name;
            want_move(engine, want, WANT_LOADING);
        }
    }
    slot->loading = true;
    slot->streamed += load->pages;
    slot->site->users++;
    engine->streaming += load->pages;
    engine->clock += load->pages;
    engine->stats.chunks_loaded++;
    engine->stats.shared_loads += shared;
    engine->stats.mixed_loads += mixed;
    want_review(engine, slot);
}

/* Returns false if the buffer has no room. `*started` is the load, if the slot needed one. */
static bool serve(struct engine *engine, struct slot *slot, struct load **started)
{
    struct load *load = plan_load(engine, slot);
    *started = NULL;
    if (!load) {
        struct error error;
        error_memory(&error);
        settle(engine, slot, WANT_WAITING, &error);
        return true;
    }
    if (load->pages == 0) {
        engine->clock += slot->chunk->runs[CHUNK_LISTS].page_count;
        settle(engine, slot, WANT_NONE, NULL);
    } else if (take_frames(engine, load)) {
        launch(engine, load);
        *started = load;
        return true;
    }
    bool served = load->pages == 0;
    free_load(load);
    return served;
}

static bool lies_before(const struct slot *a, const struct slot *b)
{
    return a->site == b->site ? a < b : a->site->number < b->site->number;
}

/* Sends the reads off in file order, so that neighbours can merge. */
static void submit(struct engine *engine, struct load **loads, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        struct load *load = loads[i];
        size_t place = i;
        for (; place > 0 && lies_before(load->slot, loads[place - 1]->slot); place--) {
            loads[place] = loads[place - 1];
        }
        loads[place] = load;
    }
    struct read *chain = NULL;
    struct read **end = &chain;
    for (int part = 0; part < CHUNK_PARTS; part++) {
        for (size_t i = 0; i < count; i++) {
            struct read *read = loads[i]->reads + (part ? loads[i]->read_counts[CHUNK_LISTS] : 0);
            for (uint32_t left = loads[i]->read_counts[part]; left > 0; left--, read++) {
                *end = read;
                end = &read->next;
            }
        }
    }
    engine->stats.logical_partitions++;
    reader_submit(engine->reader, chain);
}

/* A step that begins pins every resident chunk that it wants. So that its first reads need neither
 * wait for frames nor take those of the best chunks, a crowded buffer keeps the window free. */
static void keep_window_free(struct engine *engine)
{
    struct buffer *buffer = &engine->buffer;
    if (engine->crowded && engine->streaming < engine->window) {
        uint32_t possible = buffer->capacity - buffer->used + buffer->evictable;
        buffer_make_room(buffer, MIN(engine->window - engine->streaming, possible));
    }
}

void loader_pump(struct engine *engine)
{
    struct load *loads[MAX_LOGICAL_PARTITION];
    size_t count = 0;
    /* A logical partition is at least a quarter of the window; an urgent read may overdraw it. */
    uint32_t quarter = engine->window / 4;
    bool has_room = engine->streaming <= engine->window - quarter;
    bool urgent;
    engine->starved = false;
    for (struct slot *slot;
         count < MAX_LOGICAL_PARTITION && (slot = loader_choose(engine, &urgent));) {
        if (urgent ? engine->streaming >= engine->window + quarter
                   : !has_room || engine->streaming >= engine->window) {
            break;
        }
        if (!serve(engine, slot, &loads[count])) {
            engine->starved = engine->streaming == 0;
            break;
        }
        count += loads[count] != NULL;
    }
    if (count > 0) {
        submit(engine, loads, count);
    }
    keep_window_free(engine);
}

void loader_read_done(void *owner, struct read *read, const struct error *error)
{
    struct engine *engine = owner;
    struct load *load = read->context;
    struct slot *slot = load->slot;
    struct run *run = &slot->chunk->runs[read->file->kind == FILE_WEIGHTS];
    core_lock(engine);
    for (uint32_t i = 0; i < read->count; i++) {
        if (error) {
            buffer_give_back(&engine->buffer, read->frames[i]);
        } else {
            buffer_install(run, (uint32_t)(read->first_page - run->first_page) + i,
                           read->frames[i]);
        }
    }
    if (error) {
        load->error = *error;
    }
    if (--load->unfinished == 0) {
        slot->loading = false;
        settle(engine, slot, WANT_LOADING, &load->error);
        unpin(engine, load);
        site_release(engine, slot->site);
        free_load(load);
        loader_pump(engine);
    }
    core_unlock(engine);
}
