/* An answer as rows in id order, read from memory or from its file. An open result may be read by
 * many threads at once. Every call may block on a disk. */
#pragma once

#include "base/error.h"
#include "base/text.h"
#include "storage/graph/ids.h"
#include "storage/result/memory_result.h"
#include "storage/result/selection.h"

struct result;

/* Rows over an answer that is still in memory. It retains both arguments. */
struct result *result_wrap(struct memory_result *in_memory, struct ids *ids, struct error *error);
/* Writes a wrapped result to `path`, durably and atomically. `label` is stored after the rows. */
bool result_save(const struct result *result, const struct text *label, const char *path,
                 struct error *error);
/* Rows from a saved file. */
struct result *result_open(const char *path, struct error *error);
/* Appends the label of a saved result. One of format 1 has none, which is ERROR_NOT_FOUND. */
bool result_read_label(const struct result *result, struct text *label, struct error *error);
/* Accepts NULL. */
void result_close(struct result *result);

enum value_type result_type(const struct result *result);
uint64_t result_rows(const struct result *result);

/* Rows [first, first + count): each one's rank and value, with infinity for no value. A row's
 * number is its rank, unless the answer was RESULT_LISTED. */
bool result_read(const struct result *result, uint64_t first, size_t count, id_index_t *id_indexes,
                 double *values, struct error *error);
/* Fills and finishes a fresh selection, in one pass over the stored rows. */
bool result_select(const struct result *result, struct selection *selection, struct error *error);
/* The value of one vertex, or ERROR_NOT_FOUND if it has no row. */
bool result_find(const struct result *result, id_index_t id_index, double *value,
                 struct error *error);
