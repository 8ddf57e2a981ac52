/* Admission decides which queued computations start, as memory and quotas allow. */
#pragma once

#include "scheduler/admission/admission_state.h"

/* Starts from {0}. The caller then sets `extension`. */
void admission_init(struct admission *admission, struct loader *loader);
/* Starts what it can from the accounts' queues, and sets admission->due_at to the time of the next
 * attempt. The engine's lock is held. */
void admission_run(struct admission *admission, double now);
