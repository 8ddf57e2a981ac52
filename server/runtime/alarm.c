#include "server/runtime/alarm.h"

#include "base/clock.h"
#include "base/util.h"

#define LONGEST_SLEEP 3600.0

static void ring_due(uv_timer_t *timer);

static void arm_timer(struct alarms *alarms)
{
    if (alarms->heap.top) {
        double seconds = -alarms->heap.top->key - clock_now();
        uv_update_time(alarms->timer.loop);
        uv_timer_start(&alarms->timer, ring_due,
                       (uint64_t)(CLAMP(seconds, 0, LONGEST_SLEEP) * 1000) + 1, 0);
    }
}

static void ring_due(uv_timer_t *timer)
{
    struct alarms *alarms = CONTAINER_OF(timer, struct alarms, timer);
    double now = clock_now();
    while (alarms->heap.top && -alarms->heap.top->key <= now) {
        struct alarm *alarm = CONTAINER_OF(alarms->heap.top, struct alarm, node);
        alarm_clear(alarms, alarm);
        alarm->callback(alarm);
    }
    arm_timer(alarms);
}

void alarms_open(struct alarms *alarms, uv_loop_t *loop)
{
    *alarms = (struct alarms){0};
    uv_timer_init(loop, &alarms->timer);
}

void alarm_set(struct alarms *alarms, struct alarm *alarm, double seconds, alarm_fn *callback)
{
    alarm->callback = callback;
    heap_put(&alarms->heap, &alarm->node, -(clock_now() + seconds), alarms->count++);
    if (alarms->heap.top == &alarm->node) {
        arm_timer(alarms);
    }
}

void alarm_clear(struct alarms *alarms, struct alarm *alarm)
{
    heap_remove(&alarms->heap, &alarm->node);
}
