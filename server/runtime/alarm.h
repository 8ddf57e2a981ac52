/* Alarms are one-shot timers that share one libuv timer. Unlike a libuv timer, an alarm needs no
 * asynchronous close: its owner may be freed as soon as it is cleared. Loop thread only. */
#pragma once

#include <uv.h>

#include "base/heap.h"

struct alarm;
typedef void alarm_fn(struct alarm *alarm);

/* Starts from {0}. */
struct alarm {
    struct heap_node node;
    alarm_fn *callback;
};

struct alarms {
    uv_timer_t timer;
    struct heap heap;
    uint64_t count;
};

void alarms_open(struct alarms *alarms, uv_loop_t *loop);
/* Calls `callback` once, no sooner than `seconds` from now. An alarm that is already set is
 * rescheduled. */
void alarm_set(struct alarms *alarms, struct alarm *alarm, double seconds, alarm_fn *callback);
/* Accepts an alarm that is not set. */
void alarm_clear(struct alarms *alarms, struct alarm *alarm);

/* The seconds to wait before retrying a write: 10 ms, doubling up to 5 s. Counts the failure in
 * `*failures`. */
static inline double alarm_back_off(unsigned *failures)
{
    return *failures < 9 ? 0.01 * (1U << (*failures)++) : 5;
}

static inline bool alarm_is_set(const struct alarms *alarms, const struct alarm *alarm)
{
    return heap_holds(&alarms->heap, &alarm->node);
}
