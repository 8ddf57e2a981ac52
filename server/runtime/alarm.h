/* Any number of deadlines on one libuv timer. Unlike a timer, an alarm needs no closing: clear it
 * and free its owner at once. Loop thread only. */
#pragma once

#include <uv.h>

#include "base/heap.h"

struct alarm;
typedef void alarm_fn(struct alarm *alarm);

/* Starts from {0}. */
struct alarm {
    struct heap_node node;
    alarm_fn *ring;
};

struct alarms {
    uv_timer_t timer;
    struct heap heap;
    uint64_t count;
};

void alarms_open(struct alarms *alarms, uv_loop_t *loop);
/* Has `ring` called once, no sooner than `seconds` from now. Moves an alarm that is set. */
void alarm_set(struct alarms *alarms, struct alarm *alarm, double seconds, alarm_fn *ring);
/* Accepts an alarm that is not set. */
void alarm_clear(struct alarms *alarms, struct alarm *alarm);

/* The pause before trying a write again: 10 ms, growing to 5 s. It counts the failure. */
static inline double alarm_back_off(unsigned *failures)
{
    return *failures < 9 ? 0.01 * (1U << (*failures)++) : 5;
}

static inline bool alarm_is_set(const struct alarms *alarms, const struct alarm *alarm)
{
    return heap_holds(&alarms->heap, &alarm->node);
}
