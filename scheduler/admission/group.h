/* Gives queued tasks their lanes and their memory. The lock is held. */
#pragma once

#include "scheduler/admission/admission_state.h"

/* The queued tasks, of any accounts, that could start together. */
struct group {
    struct computation *computations[PROGRAM_MAX_LANES];
    unsigned count;
    unsigned limit;
    double first_arrival;
    double last_arrival;
};

/* Each of these two leaves `spared` bytes of the budget free, and returns whether the first task
 * has left its queue, started or failed. */
bool group_take_vacant_lane(struct admission *admission, struct computation *computation,
                            uint64_t spared);
/* Starts a batch for as many of the group as fit. */
bool group_start(struct admission *admission, struct group *group, uint64_t spared);

/* `first` has room in its account. */
void group_find(const struct admission *admission, struct computation *first, struct group *group);
