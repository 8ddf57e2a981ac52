/* Users' ids, looked up on disk. Once open, it may be used by many threads at once. Every call
 * blocks on reads, and a damaged page gives ERROR_CORRUPT. */
#pragma once

#include <stddef.h>

#include "base/error.h"
#include "base/text.h"
#include "storage/format/facts.h"

struct ids;

/* Opens the ids of the graph in `folder`, which outlive graph_discard. The caller gets a reference.
 * Its files are read through the file cache, so it holds no descriptors of its own. */
struct ids *ids_open(const char *folder, struct error *error);
struct ids *ids_retain(struct ids *ids);
/* Accepts NULL. */
void ids_release(struct ids *ids);

/* What open ids hold in memory, given how many of them their base lacks. */
uint64_t ids_memory(uint64_t added);

uint64_t ids_count(const struct ids *ids);
enum id_type ids_type(const struct ids *ids);

/* Orders an id of the graph and any text, as memcmp does. */
int ids_compare(enum id_type type, const char *stored, size_t stored_length, const char *id,
                size_t length);
/* The rank of an id as the user writes it, or ERROR_NOT_FOUND. */
bool ids_find(const struct ids *ids, const char *id, size_t length, id_index_t *id_index,
              struct error *error);

/* Appends the ids of ranks [first, first + count) to `names`, with nothing between them, and sets
 * ends[i] to the length of `names` after each. */
bool ids_read_names(const struct ids *ids, id_index_t first, size_t count, struct text *names,
                    size_t *ends, struct error *error);
/* Lowers `*count`, but not below 1, until the text ids from rank `first` on take at most `bytes`.
 * Numbers are always short, so it leaves their count alone. */
bool ids_fit_names(const struct ids *ids, id_index_t first, size_t *count, uint64_t bytes,
                   struct error *error);
/* Appends one id. Each call reads a page or two, so prefer ids_read_names for runs. */
bool ids_read_name(const struct ids *ids, id_index_t id_index, struct text *name,
                   struct error *error);

/* The numbers of ranks [first, first + count), and the reverse. */
bool ids_read_vertices(const struct ids *ids, id_index_t first, size_t count, vertex_t *vertices,
                       struct error *error);
bool ids_read_id_indexes(const struct ids *ids, vertex_t first, size_t count,
                         id_index_t *id_indexes, struct error *error);
