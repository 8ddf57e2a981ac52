#include "scheduler/chunks/load.h"

#include "base/memory.h"
#include "scheduler/chunks/chunk_request.h"

#define WANTED UINT32_MAX

static void mark(struct load *load, enum chunk_part part, struct page_range range)
{
    const struct run *run = &load->chunk_state->chunk->runs[part];
    for (uint32_t page = range.first; page < range.end; page++) {
        if (!load->frames[part][page] && !buffer_frame(run, page)) {
            load->frames[part][page] = WANTED;
            load->pages++;
        }
    }
}

/* One long read costs less than many short ones. While there is room to spare, a chunk that a
 * search keeps coming back to is also read whole. */
static bool is_worth_reading_whole(const struct loader *loader, const struct chunk *chunk,
                                   const struct page_set *needed)
{
    const struct run *run = &chunk->runs[CHUNK_LISTS];
    uint64_t pages = needed->chunks[chunk - needed->table->chunks].pages;
    return 2 * pages > run->page_count ||
           (!loader->crowded && run->resident > 0 && 8 * (pages + run->resident) > run->page_count);
}

static void mark_needed(const struct loader *loader, struct load *load,
                        const struct page_set *needed, int parts)
{
    const struct chunk *chunk = load->chunk_state->chunk;
    for (enum chunk_part part = CHUNK_LISTS; (int)part < parts; part++) {
        if (is_worth_reading_whole(loader, chunk, needed)) {
            mark(load, part, (struct page_range){0, chunk->runs[part].page_count});
            continue;
        }
        for (uint64_t page = page_set_next_page(needed, chunk, chunk->first_page);
             page < chunk->end_page; page = page_set_next_page(needed, chunk, page + 1)) {
            mark(load, part, chunk_pages(needed->table, chunk, part, page));
        }
    }
}

/* Makes a read of each stretch of marked pages; with `reads` NULL, only counts them. */
static uint32_t plan_reads(struct load *load, enum chunk_part part, struct read *reads)
{
    const struct run *run = &load->chunk_state->chunk->runs[part];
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

void load_free(struct load *load)
{
    memory_free(load->reads);
    memory_free(load);
}

static struct load *create(struct chunk_state *chunk_state)
{
    const struct run *runs = chunk_state->chunk->runs;
    size_t pages = (size_t)runs[CHUNK_LISTS].page_count + runs[CHUNK_WEIGHTS].page_count;
    struct load *load = memory_zeroed(1, sizeof *load + pages * sizeof(uint32_t));
    if (!load) {
        return NULL;
    }
    load->chunk_state = chunk_state;
    load->frames[CHUNK_LISTS] = load->room;
    load->frames[CHUNK_WEIGHTS] = load->room + runs[CHUNK_LISTS].page_count;
    return load;
}

static struct load *add_reads(struct load *load)
{
    for (enum chunk_part part = CHUNK_LISTS; part < CHUNK_PARTS; part++) {
        load->read_counts[part] = plan_reads(load, part, NULL);
        load->unfinished += load->read_counts[part];
    }
    load->reads = memory_zeroed(load->unfinished, sizeof *load->reads);
    if (!load->reads) {
        load_free(load);
        return NULL;
    }
    plan_reads(load, CHUNK_LISTS, load->reads);
    plan_reads(load, CHUNK_WEIGHTS, load->reads + load->read_counts[CHUNK_LISTS]);
    return load;
}

struct load *load_plan(const struct loader *loader, struct chunk_state *chunk_state)
{
    struct load *load = create(chunk_state);
    if (!load) {
        return NULL;
    }
    LIST_EACH (link, &chunk_state->requests) {
        const struct chunk_request *request = CONTAINER_OF(link, struct chunk_request, in_chunk);
        if (load_serves(loader, request)) {
            int parts = request->weights ? CHUNK_PARTS : 1;
            load->parts = MAX(load->parts, parts);
            mark_needed(loader, load, &request->consumer->needed,
                        chunk_request_is_resident(request) ? 0 : parts);
        }
    }
    return add_reads(load);
}

struct load *load_plan_ahead(const struct loader *loader, struct chunk_state *chunk_state,
                             const struct page_set *needed, bool weights)
{
    struct load *load = create(chunk_state);
    if (!load) {
        return NULL;
    }
    load->parts = weights ? CHUNK_PARTS : 1;
    mark_needed(loader, load, needed, load->parts);
    return add_reads(load);
}

void load_unpin(struct loader *loader, const struct load *load)
{
    for (int part = 0; part < load->parts; part++) {
        buffer_unpin(&loader->buffer, &load->chunk_state->chunk->runs[part]);
    }
}

bool load_take_frames(struct loader *loader, struct load *load)
{
    struct buffer *buffer = &loader->buffer;
    struct run *runs = load->chunk_state->chunk->runs;
    for (int part = 0; part < load->parts; part++) {
        buffer_pin(buffer, &runs[part]);
    }
    uint64_t evictions = buffer->evictions;
    bool found = buffer_make_room(buffer, load->pages);
    /* The buffer is crowded only if it has run out of chunks that no batch expects to use again. */
    loader->crowded |= !found || (buffer->evictions > evictions && buffer->victims.top &&
                                  buffer->victims.top->key < 0);
    if (!found) {
        load_unpin(loader, load);
        return false;
    }
    for (int part = 0; part < load->parts; part++) {
        for (uint32_t page = 0; page < runs[part].page_count; page++) {
            load->frames[part][page] = load->frames[part][page] ? buffer_take(buffer) : 0;
        }
    }
    return true;
}

static bool lies_before(const struct chunk_state *a, const struct chunk_state *b)
{
    return a->open_store == b->open_store ? a < b : a->open_store->number < b->open_store->number;
}

void load_submit(struct loader *loader, struct load **loads, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        struct load *load = loads[i];
        size_t place = i;
        for (; place > 0 && lies_before(load->chunk_state, loads[place - 1]->chunk_state);
             place--) {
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
    loader->shared->stats.logical_partitions++;
    reader_submit(loader->reader, chain);
}
