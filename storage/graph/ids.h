/* Translates between users' ids, id indexes and vertex numbers, by reading the id files on disk. A
 * struct ids is reference-counted, and many threads may use it at once. Every call blocks on reads,
 * and a damaged page gives ERROR_CORRUPT. */
#pragma once

#include <stddef.h>

#include "base/error.h"
#include "base/text.h"
#include "storage/format/facts.h"

struct ids;

/* Opens the ids of the graph in `folder`. They remain usable after graph_discard. The caller gets a
 * reference. The files are read through the file cache, so open ids hold no descriptors of their
 * own. */
struct ids *ids_open(const char *folder, struct error *error);
struct ids *ids_retain(struct ids *ids);
/* Accepts NULL. */
void ids_release(struct ids *ids);

/* The memory that open ids hold, for a version that has `added` more vertices than its base. */
uint64_t ids_memory(uint64_t added);

uint64_t ids_count(const struct ids *ids);
enum id_type ids_type(const struct ids *ids);

/* Compares an id of the graph with any text. The result's sign is as for memcmp. */
int ids_compare(enum id_type type, const char *stored, size_t stored_length, const char *id,
                size_t length);
/* Finds the id index of an id as the user writes it, or fails with ERROR_NOT_FOUND. */
bool ids_find(const struct ids *ids, const char *id, size_t length, id_index_t *id_index,
              struct error *error);

/* Appends the ids at the id indexes [first, first + count) to `names`, with no separators. Sets
 * ends[i] to the length of `names` after each id. */
bool ids_read_names(const struct ids *ids, id_index_t first, size_t count, struct text *names,
                    size_t *ends, struct error *error);
/* Lowers `*count`, but not below 1, until that many text ids from id index `first` take at most
 * `bytes`. Numeric ids are always short, so their count is left unchanged. */
bool ids_fit_names(const struct ids *ids, id_index_t first, size_t *count, uint64_t bytes,
                   struct error *error);
/* Appends one id. Each call reads a page or two, so prefer ids_read_names for consecutive ids. */
bool ids_read_name(const struct ids *ids, id_index_t id_index, struct text *name,
                   struct error *error);

/* ids_read_vertices maps the id indexes [first, first + count) to vertex numbers, and
 * ids_read_id_indexes maps a range of vertex numbers to id indexes. */
bool ids_read_vertices(const struct ids *ids, id_index_t first, size_t count, vertex_t *vertices,
                       struct error *error);
bool ids_read_id_indexes(const struct ids *ids, vertex_t first, size_t count,
                         id_index_t *id_indexes, struct error *error);
