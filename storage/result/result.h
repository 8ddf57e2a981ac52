/* Presents a result as rows in id order, read either from memory or from its file. Many threads may
 * read an open result at once. Every call may block on a disk. */
#pragma once

#include "base/error.h"
#include "base/text.h"
#include "storage/graph/ids.h"
#include "storage/result/memory_result.h"
#include "storage/result/selection.h"

struct result;

/* Opens a result that is still in memory. It retains both arguments. */
struct result *result_wrap(struct memory_result *in_memory, struct ids *ids, struct error *error);
/* Writes a wrapped result to `path`, durably and atomically. `label` is stored after the rows. */
bool result_save(const struct result *result, const struct text *label, const char *path,
                 struct error *error);
/* Opens a saved result. */
struct result *result_open(const char *path, struct error *error);
/* Appends the label of a saved result. A result of format 1 has no label, which is
 * ERROR_NOT_FOUND. */
bool result_read_label(const struct result *result, struct text *label, struct error *error);
/* Accepts NULL. */
void result_close(struct result *result);

enum value_type result_type(const struct result *result);
uint64_t result_rows(const struct result *result);

/* Reads the id index and value of each of the rows [first, first + count). Infinity stands for no
 * value. A row's number equals its id index, unless the result is RESULT_LISTED. */
bool result_read(const struct result *result, uint64_t first, size_t count, id_index_t *id_indexes,
                 double *values, struct error *error);
/* Fills and finishes a fresh selection, in one pass over the stored rows. */
bool result_select(const struct result *result, struct selection *selection, struct error *error);
/* Finds the value of one vertex, or fails with ERROR_NOT_FOUND if the vertex has no row. */
bool result_find(const struct result *result, id_index_t id_index, double *value,
                 struct error *error);
