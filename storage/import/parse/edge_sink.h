/* Where a reader puts the edges and vertices that it finds. Each parsing thread has its own. It
 * gathers them, has the dictionary resolve their ids, and spills the edges. */
#pragma once

#include <math.h>

#include "storage/import/sort/edge_file.h"
#include "storage/import/text/field.h"

#define INTAKE_COPY_BYTES (256 * KIB)

struct intake {
    /* Set by the owner. */
    struct workspace *space; /* notes and maps are for one thread at a time */
    void *state;             /* the reader's, for this pass */
    struct dictionary *dictionary;
    struct spill *spill;
    const char *name;            /* of the input */
    const char *vertices_name;   /* of the vertex file, if there is one */
    const char *vertices_header; /* its first line, if that was left out but could be an id */
    bool more_parts;
    uint64_t *owed; /* edges that earlier parts promised and did not hold */
    bool text_ids;
    bool weighted;
    uint64_t first_line; /* of the block */
    bool unended;        /* for `finish`: the last line had no line feed */
    char *copies;        /* for `read`: INTAKE_COPY_BYTES, for the text of copied ids */

    uint64_t line; /* the one being read; the reader keeps it */

    /* After a failure: either the ids turned out not to be numbers, or there is an error. */
    bool needs_text;
    struct error error;

    size_t copied;
    size_t count;
    struct id_mention ids[2 * SPILL_FRAME_EDGES];
    double weights[SPILL_FRAME_EDGES]; /* NaN marks a vertex, which fills both ends */
    struct spill_frame frame;
};

/* Records what is wrong with the current line, and returns false. */
bool intake_refuse(struct intake *intake, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* Passes on what was gathered, which must be done while its text is still in place. */
bool intake_flush(struct intake *intake);

/* Any text as a field; it needs no padding and may hold blanks. */
struct field intake_field(const char *text, size_t length);
/* For `read`: like intake_edge and intake_vertex, but the text may go as soon as they return. */
bool intake_copy_edge(struct intake *intake, struct field source, struct field target,
                      double weight);
bool intake_copy_vertex(struct intake *intake, struct field id);

/* For `read`, after the last vertex: an edge to any other is refused from now on, unless a later
 * part could still list it. */
bool intake_close_vertices(struct intake *intake);

/* For `finish`: a part may leave some of the edges that it promises to the later ones, but the last
 * must make them up. */
bool intake_count_part(struct intake *intake, uint64_t edges, uint64_t promised);

/* The slow paths of the functions below. */
bool intake_text_id(struct intake *intake, struct field field, struct id_mention *id);
bool intake_real_weight(struct intake *intake, struct field field, double *weight);

ALWAYS_INLINE bool intake_weight(struct intake *intake, struct field field, double *weight)
{
    if (field.is_number && field.number <= UINT32_MAX) {
        *weight = (uint32_t)field.number;
        return true;
    }
    return intake_real_weight(intake, field, weight);
}

ALWAYS_INLINE bool intake_id(struct intake *intake, struct field field, struct id_mention *id)
{
    id->line = (uint32_t)(intake->line - intake->first_line);
    id->number = field.number;
    return LIKELY(field.is_number && !intake->text_ids) || intake_text_id(intake, field, id);
}

/* The weight is finite; it is ignored unless the layout is weighted. */
ALWAYS_INLINE bool intake_edge(struct intake *intake, struct field source, struct field target,
                               double weight)
{
    struct id_mention *ends = &intake->ids[2 * intake->count];
    if (!intake_id(intake, source, &ends[0]) || !intake_id(intake, target, &ends[1])) {
        return false;
    }
    intake->weights[intake->count++] = weight;
    return LIKELY(intake->count < SPILL_FRAME_EDGES) || intake_flush(intake);
}

/* A vertex that may have no edge. */
ALWAYS_INLINE bool intake_vertex(struct intake *intake, struct field id)
{
    return intake_edge(intake, id, id, NAN);
}
