/* Groups queued computations into batches, and reserves their memory. The engine's lock is held. */
#pragma once

#include "scheduler/admission/admission_state.h"

/* Queued computations, of any accounts, that could start together in one batch. */
struct group {
    struct computation *computations[PROGRAM_MAX_LANES];
    unsigned count;
    unsigned limit;
    double first_arrival;
    double last_arrival;
};

/* Each of these two leaves `spared` bytes of the budget free. It returns whether the computation,
 * or the group's first, has left its queue by starting or by failing. */
bool group_take_vacant_lane(struct admission *admission, struct computation *computation,
                            uint64_t spared);
/* Starts a batch for as many of the group as fit. */
bool group_start(struct admission *admission, struct group *group, uint64_t spared);

/* Fills `group` with `first` and the computations that could join it. The account of `first` must
 * have room for it. */
void group_find(const struct admission *admission, struct computation *first, struct group *group);
