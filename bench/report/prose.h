/* The sentences that the table and the page share. Each function appends lines of plain text. */
#pragma once

#include "bench/results.h"

/* "16 jobs on kron-22", with no newline. */
void prose_title(struct text *out, const struct plan *plan);
/* "Graph: ...", "Jobs: ...", and so on. */
void prose_setting(struct text *out, const struct results *results);
/* Only the line "Machine: ...". */
void prose_describe_machine(struct text *out, const struct plan *plan);
/* How the plan's subject series compares with the others at one point. */
void prose_findings(struct text *out, const struct results *results, size_t point);
/* How the figures were measured and checked. */
void prose_method(struct text *out, const struct results *results);

struct prose_machine {
    char cpu[128];
    unsigned cores;
    uint64_t memory;
};

struct prose_machine prose_machine(void);
