/* Moves queued tasks into lanes, as memory allows. */
#pragma once

#include "scheduler/admission/admission_state.h"

/* Starts from {0}. The caller then sets `extension`. */
void admission_init(struct admission *admission, struct loader *loader);
/* Looks through the queue, and sets admission->due_at for the next look. The lock is held. */
void admission_run(struct admission *admission, double now);
