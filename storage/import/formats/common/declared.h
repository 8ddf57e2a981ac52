/* Helpers for formats whose header declares the number of vertices, and whose edges name vertices
 * by index. A vertex's id is its index, as the file writes it. Parsing threads may call the
 * functions that read fields and add edges; those that leave notes are for one thread. */
#pragma once

#include "storage/import/parse/import_reader.h"

/* The `count` vertices from `first` on. */
struct declared_range {
    uint64_t first;
    uint64_t count;
};

/* The field without a plus sign or leading zeros, if it is a whole number; otherwise as it is. */
struct field declared_plain_number(struct field field);
/* Reads a number of a header. `what` is such as "the number of vertices". */
bool declared_count(struct edge_sink *sink, struct field field, const char *what, uint64_t *count);
/* Refuses a number of vertices that the import could not hold, before any work is spent on them. */
bool declared_check_vertices(struct edge_sink *sink, uint64_t count);
/* Adds every vertex of the range, so that those without an edge are kept. */
bool declared_add_vertices(struct edge_sink *sink, struct declared_range range);
/* At the end of a pass, refuses the input unless the number of `things` found is what the header
 * declared. */
bool declared_check_total(struct edge_sink *sink, const char *things, uint64_t found,
                          uint64_t promised, uint64_t header_line);
/* For `finish`. Notes a missing final line feed, since no count can show that a file was cut within
 * its last number. */
void declared_note_ending(struct edge_sink *sink);

/* Refuses the options that choose columns, except --weight-column none, and sets
 * `layout->weighted`. */
bool declared_set_weighted(const struct import_sample *sample, bool has_weights,
                           struct import_layout *layout, struct error *error);
bool declared_check_end_columns(const struct import_sample *sample, struct error *error);
bool declared_wants_no_weights(const struct workspace *space);
/* Whether the user asks for a directed graph, in which an undirected edge must go both ways. */
bool declared_wants_arcs(struct workspace *space);

/* The slow paths of the functions below. */
bool declared_slow_index(struct edge_sink *sink, struct field field, struct declared_range range,
                         uint64_t *index);
bool declared_refuse_names(struct edge_sink *sink);

ALWAYS_INLINE bool declared_index(struct edge_sink *sink, struct field field,
                                  struct declared_range range, uint64_t *index)
{
    *index = field.number;
    return LIKELY(field.is_number && field.number - range.first < range.count) ||
           declared_slow_index(sink, field, range, index);
}

ALWAYS_INLINE bool declared_edge(struct edge_sink *sink, uint64_t source, uint64_t target,
                                 double weight)
{
    if (UNLIKELY(sink->text_ids)) {
        return declared_refuse_names(sink);
    }
    return edge_sink_add_edge(sink, (struct field){.is_number = true, .number = source},
                              (struct field){.is_number = true, .number = target}, weight);
}

/* Adds the edge and, with `both_ways`, its reverse unless it is a self-loop. */
ALWAYS_INLINE bool declared_link(struct edge_sink *sink, uint64_t one, uint64_t other,
                                 double weight, bool both_ways)
{
    return declared_edge(sink, one, other, weight) &&
           (!both_ways || one == other || declared_edge(sink, other, one, weight));
}

/* A hash for testing symmetry. Its sum over a list of arcs is 0 if every arc has its reverse, and
 * almost never otherwise. */
ALWAYS_INLINE uint64_t declared_asymmetry(uint64_t source, uint64_t target, double weight)
{
    uint64_t bits;
    memcpy(&bits, &weight, sizeof bits);
    uint64_t hash = util_mix(util_mix(MIN(source, target) << 32 | MAX(source, target)) ^ bits);
    return source == target ? 0 : source < target ? hash : -hash;
}
