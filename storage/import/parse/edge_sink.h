/* A format's reader passes the edges and vertices that it finds to an edge sink. The sink buffers
 * them, has the dictionary turn their ids into keys, and appends the edges to the edge file. Each
 * parsing thread has its own sink. */
#pragma once

#include <math.h>

#include "storage/import/sort/edge_file.h"
#include "storage/import/text/field.h"

#define EDGE_SINK_COPY_BYTES (256 * KIB)

struct edge_sink {
    /* Set by the owner. */
    struct workspace *space; /* notes and maps are for one thread at a time */
    void *state;             /* the reader's state for this pass */
    struct dictionary *dictionary;
    struct edge_file *edge_file;
    const char *name;          /* of the input */
    const char *vertices_name; /* of the vertex file, if there is one */
    /* The vertex file's first line, if it was skipped but could be an id. */
    const char *vertices_header;
    bool more_parts;
    uint64_t *missing_edges; /* edges that earlier parts declared and did not hold */
    bool text_ids;
    bool weighted;
    uint64_t first_line;      /* of the block */
    bool lacks_final_newline; /* for `finish`: the last line had no line feed */
    char *copies;             /* for `read`: EDGE_SINK_COPY_BYTES, for the text of copied ids */

    uint64_t line; /* the line being read, which the reader keeps up to date */

    /* After a failure, either `needs_text` says that an id is not a number, or `error` is set. */
    bool needs_text;
    struct error error;

    size_t copied;
    size_t count;
    struct id_mention ids[2 * EDGE_FRAME_CAPACITY];
    double weights[EDGE_FRAME_CAPACITY]; /* NaN marks a vertex, which fills both ends */
    struct edge_frame frame;
};

/* Records what is wrong with the current line, and returns false. */
bool edge_sink_refuse(struct edge_sink *sink, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* Stores the buffered edges. Call it before the text of their ids is overwritten or freed. */
bool edge_sink_flush(struct edge_sink *sink);

/* For `read`: like edge_sink_add_edge and edge_sink_add_vertex, but they copy the ids, so the
 * caller may reuse the text at once. */
bool edge_sink_copy_edge(struct edge_sink *sink, struct field source, struct field target,
                         double weight);
bool edge_sink_copy_vertex(struct edge_sink *sink, struct field id);

/* For `read`, after the last vertex. From now on an edge to an unlisted vertex is refused, unless a
 * later part could still list that vertex. */
bool edge_sink_close_vertices(struct edge_sink *sink);

/* For `finish`. A part may hold fewer edges than its header declares, if later parts hold the rest.
 * Fails at the last part if edges are still missing. */
bool edge_sink_count_part(struct edge_sink *sink, uint64_t edges, uint64_t promised);

/* The slow paths of the functions below. */
bool edge_sink_text_id(struct edge_sink *sink, struct field field, struct id_mention *id);
bool edge_sink_real_weight(struct edge_sink *sink, struct field field, double *weight);

ALWAYS_INLINE bool edge_sink_read_weight(struct edge_sink *sink, struct field field, double *weight)
{
    if (field.is_number && field.number <= UINT32_MAX) {
        *weight = (uint32_t)field.number;
        return true;
    }
    return edge_sink_real_weight(sink, field, weight);
}

ALWAYS_INLINE bool edge_sink_read_id(struct edge_sink *sink, struct field field,
                                     struct id_mention *id)
{
    id->line = (uint32_t)(sink->line - sink->first_line);
    id->number = field.number;
    return LIKELY(field.is_number && !sink->text_ids) || edge_sink_text_id(sink, field, id);
}

/* The weight is finite; it is ignored unless the layout is weighted. */
ALWAYS_INLINE bool edge_sink_add_edge(struct edge_sink *sink, struct field source,
                                      struct field target, double weight)
{
    struct id_mention *ends = &sink->ids[2 * sink->count];
    if (!edge_sink_read_id(sink, source, &ends[0]) || !edge_sink_read_id(sink, target, &ends[1])) {
        return false;
    }
    sink->weights[sink->count++] = weight;
    return LIKELY(sink->count < EDGE_FRAME_CAPACITY) || edge_sink_flush(sink);
}

/* Adds a vertex, which need not have an edge. */
ALWAYS_INLINE bool edge_sink_add_vertex(struct edge_sink *sink, struct field id)
{
    return edge_sink_add_edge(sink, id, id, NAN);
}
