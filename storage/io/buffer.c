#include "storage/io/buffer.h"

#include "base/memory.h"

static uint32_t capacity_for(uint64_t size)
{
    return (uint32_t)MIN(size / PAGE_BYTES, UINT32_MAX - 2);
}

/* The arena has two extra frames: the unused frame 0, and one at the end for the decoder to read
 * past the last page. */
static uint64_t arena_size(uint32_t capacity)
{
    return ((uint64_t)capacity + 2) * PAGE_BYTES;
}

uint64_t buffer_memory(uint64_t size)
{
    uint32_t capacity = capacity_for(size);
    return memory_map_cost(arena_size(capacity)) + memory_map_cost(capacity * sizeof(uint32_t));
}

bool buffer_init(struct buffer *buffer, uint64_t size, struct error *error)
{
    uint32_t capacity = capacity_for(size);
    *buffer = (struct buffer){
        .frames = memory_map(arena_size(capacity)),
        .capacity = capacity,
        .freed = memory_map(capacity * sizeof(uint32_t)),
    };
    return (buffer->frames && buffer->freed) || error_memory(error);
}

void buffer_free(struct buffer *buffer)
{
    memory_unmap(buffer->frames, arena_size(buffer->capacity));
    memory_unmap(buffer->freed, buffer->capacity * sizeof(uint32_t));
}

static void queue_for_eviction(struct buffer *buffer, struct run *run)
{
    if (run->pins == 0 && run->resident > 0) {
        heap_put(&buffer->victims, &run->victim, -run->priority, buffer->clock++);
    }
}

void buffer_pin(struct buffer *buffer, struct run *run)
{
    if (run->pins++ == 0) {
        buffer->evictable -= run->resident;
        heap_remove(&buffer->victims, &run->victim);
    }
}

void buffer_unpin(struct buffer *buffer, struct run *run)
{
    if (--run->pins == 0) {
        buffer->evictable += run->resident;
        queue_for_eviction(buffer, run);
    }
}

void buffer_prioritise(struct buffer *buffer, struct run *run, double priority)
{
    if (run->priority != priority) {
        run->priority = priority;
        queue_for_eviction(buffer, run);
    }
}

bool buffer_make_room(struct buffer *buffer, uint32_t count)
{
    if (count > buffer->capacity - buffer->used + buffer->evictable) {
        return false;
    }
    while (count > buffer->capacity - buffer->used) {
        buffer_drop(buffer, CONTAINER_OF(buffer->victims.top, struct run, victim));
        buffer->evictions++;
    }
    return true;
}

/* Freed frames are reused before untouched ones, so the arena's resident size never exceeds its
 * peak use. */
uint32_t buffer_take(struct buffer *buffer)
{
    buffer->used++;
    return buffer->freed_count ? buffer->freed[--buffer->freed_count] : buffer->used;
}

void buffer_give_back(struct buffer *buffer, uint32_t frame)
{
    buffer->used--;
    buffer->freed[buffer->freed_count++] = frame;
}

void buffer_install(struct run *run, uint32_t page, uint32_t frame)
{
    run->resident++;
    atomic_store_explicit(&run->frames[page], frame, memory_order_release);
}

void buffer_drop_page(struct buffer *buffer, struct run *run, uint32_t page)
{
    uint32_t frame = buffer_frame(run, page);
    if (frame) {
        atomic_store_explicit(&run->frames[page], 0, memory_order_relaxed);
        buffer_give_back(buffer, frame);
        buffer->evictable--;
        if (--run->resident == 0) {
            heap_remove(&buffer->victims, &run->victim);
        }
    }
}

void buffer_drop(struct buffer *buffer, struct run *run)
{
    /* Free backwards, so that the frames are reused in ascending order and reads stay
     * contiguous. */
    for (uint32_t page = run->page_count; run->resident > 0;) {
        buffer_drop_page(buffer, run, --page);
    }
}
