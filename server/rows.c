#include "server/rows.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/util.h"
#include "protocol/json.h"
#include "server/arguments.h"

#define BLOCK 2048      /* rows read at once */
#define FIRST_BLOCK 128 /* until it is known how long the ids are */
#define LABEL_SLOTS 256

/* Most rows of a labelling share a few labels, so their ids are kept. */
struct label {
    rank_t rank;
    struct text id;
};

struct writer {
    struct text *out;
    const struct rows_request *request;
    const struct result *result;
    const struct ids *ids;
    enum value_type type;
    size_t start; /* of the rows in `out` */
    uint64_t written;
    uint64_t total;

    rank_t ranks[BLOCK];
    double values[BLOCK];
    size_t ends[BLOCK];
    struct text names;
    struct label labels[LABEL_SLOTS];
};

/* Less is better: by key, then by rank, which is the order of ids. */
struct candidate {
    double key;
    rank_t rank;
};
_Static_assert(sizeof(struct candidate) <= ROWS_HEAP_ITEM, "the heap is charged by this size");

/* How many more rows to fetch; 0 once the page is complete. */
static size_t wanted(const struct writer *writer)
{
    const struct rows_request *request = writer->request;
    uint64_t position = request->offset + writer->written;
    uint64_t bytes = writer->out->length - writer->start;
    if (position >= writer->total || bytes >= request->max_bytes || writer->out->failed) {
        return 0;
    }
    uint64_t fitting =
        bytes ? (request->max_bytes - bytes) * writer->written / bytes + 1 : FIRST_BLOCK;
    return MIN(MIN(fitting, BLOCK),
               MIN(writer->total - position, request->limit - writer->written));
}

static bool put_label(struct writer *writer, rank_t rank, struct error *error)
{
    struct label *label = &writer->labels[rank % LABEL_SLOTS];
    if (label->rank != rank || !label->id.data) {
        label->rank = rank;
        text_clear(&label->id);
        if (!ids_read_name(writer->ids, rank, &label->id, error)) {
            return false;
        }
        writer->out->failed |= label->id.failed;
    }
    json_put_bytes(writer->out, NULL, label->id.data, label->id.length);
    return true;
}

static void put_name(struct writer *writer, size_t index)
{
    size_t start = index ? writer->ends[index - 1] : 0;
    json_put_bytes(writer->out, NULL, writer->names.data + start, writer->ends[index] - start);
}

/* Writes rows [first, first + count) of the block, whose ranks are consecutive. */
static bool put_run(struct writer *writer, size_t first, size_t count, struct error *error)
{
    struct text *out = writer->out;
    rank_t base = writer->ranks[first];
    text_clear(&writer->names);
    if (!ids_read_names(writer->ids, base, count, &writer->names, writer->ends, error)) {
        return false;
    }
    if (writer->names.failed) {
        return error_memory(error);
    }
    for (size_t i = 0; i < count; i++) {
        double value = writer->values[first + i];
        json_open_array(out, NULL);
        put_name(writer, i);
        if (writer->type == VALUE_F32) {
            json_put_float(out, NULL, (float)value);
        } else if (writer->type != VALUE_RANK || isinf(value)) {
            json_put_number(out, NULL, value);
        } else if (value >= base && value < (double)(base + count)) {
            put_name(writer, (rank_t)value - base);
        } else if (!put_label(writer, (rank_t)value, error)) {
            return false;
        }
        json_close_array(out);
    }
    return true;
}

static bool put_block(struct writer *writer, size_t count, struct error *error)
{
    for (size_t first = 0, end; first < count; first = end) {
        for (end = first + 1; end < count && writer->ranks[end] == writer->ranks[end - 1] + 1;) {
            end++;
        }
        if (!put_run(writer, first, end - first, error)) {
            return false;
        }
    }
    writer->written += count;
    return true;
}

static bool put_all(struct writer *writer, struct error *error)
{
    writer->total = result_rows(writer->result);
    for (size_t count; (count = wanted(writer));) {
        if (!result_read(writer->result, writer->request->offset + writer->written, count,
                         writer->ranks, writer->values, error) ||
            !put_block(writer, count, error)) {
            return false;
        }
    }
    return true;
}

static bool precedes(struct candidate a, struct candidate b)
{
    return a.key < b.key || (a.key == b.key && a.rank < b.rank);
}

static int compare_candidates(const void *a, const void *b)
{
    const struct candidate *left = a;
    const struct candidate *right = b;
    return precedes(*right, *left) - precedes(*left, *right);
}

/* Writes the next rows of the page from `chosen`, which holds the rows from place `base` on. */
static bool put_chosen(struct writer *writer, const struct candidate *chosen, uint64_t base,
                       size_t size, struct error *error)
{
    const struct rows_request *request = writer->request;
    double sign = request->choice == ROWS_TOP && !request->least_first ? -1 : 1;
    for (size_t count; (count = wanted(writer));) {
        uint64_t first = request->offset + writer->written - base;
        if (first >= size) {
            break;
        }
        count = MIN(count, size - first);
        for (size_t i = 0; i < count; i++) {
            writer->ranks[i] = chosen[first + i].rank;
            writer->values[i] = sign * chosen[first + i].key;
        }
        if (!put_block(writer, count, error)) {
            return false;
        }
    }
    return true;
}

static bool put_vertices(struct writer *writer, struct error *error)
{
    const struct rows_request *request = writer->request;
    struct candidate *chosen = memory_zeroed(request->count, sizeof *chosen);
    if (!chosen) {
        return error_memory(error);
    }
    const char *id = request->ids;
    bool ok = true;
    for (size_t i = 0; ok && i < request->count; i++, id += strlen(id) + 1) {
        ok = arguments_find_rank(writer->ids, id, &chosen[i].rank, error);
    }
    /* With every key 0, this is the order of ids. */
    qsort(chosen, request->count, sizeof *chosen, compare_candidates);
    for (size_t i = 0; ok && i < request->count; i++) {
        if (i == 0 || chosen[i].rank != chosen[writer->total - 1].rank) {
            struct candidate *row = &chosen[writer->total++];
            row->rank = chosen[i].rank;
            ok = result_find(writer->result, row->rank, &row->key, error);
        }
    }
    ok = ok && put_chosen(writer, chosen, 0, writer->total, error);
    memory_free(chosen);
    return ok;
}

/* The best candidates so far, with the worst of them on top. */
struct selection {
    struct candidate *heap;
    size_t size;
    size_t capacity;
    struct candidate after; /* only those that follow this are wanted */
    uint64_t reached;       /* rows that have a value */
};

static void sift_down(struct candidate *heap, size_t size, struct candidate candidate)
{
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < size; at = child) {
        child += child + 1 < size && precedes(heap[child], heap[child + 1]);
        if (!precedes(candidate, heap[child])) {
            break;
        }
        heap[at] = heap[child];
    }
    heap[at] = candidate;
}

static void offer(struct selection *selection, struct candidate candidate)
{
    struct candidate *heap = selection->heap;
    if (selection->size < selection->capacity) {
        size_t at = selection->size++;
        for (; at > 0 && precedes(heap[(at - 1) / 2], candidate); at = (at - 1) / 2) {
            heap[at] = heap[(at - 1) / 2];
        }
        heap[at] = candidate;
    } else if (precedes(candidate, heap[0])) {
        sift_down(heap, selection->size, candidate);
    }
}

/* One pass over the result, which leaves the selection sorted, best first. */
static bool select_best(struct writer *writer, struct selection *selection, struct error *error)
{
    double sign = writer->request->least_first ? 1 : -1;
    uint64_t rows = result_rows(writer->result);
    selection->size = 0;
    selection->reached = 0;
    for (uint64_t first = 0; first < rows; first += BLOCK) {
        size_t count = MIN(BLOCK, rows - first);
        if (!result_read(writer->result, first, count, writer->ranks, writer->values, error)) {
            return false;
        }
        for (size_t i = 0; i < count; i++) {
            struct candidate candidate = {sign * writer->values[i], writer->ranks[i]};
            bool reached = isfinite(candidate.key);
            selection->reached += reached;
            if (reached && precedes(selection->after, candidate)) {
                offer(selection, candidate);
            }
        }
    }
    for (size_t size = selection->size; size > 1; size--) {
        struct candidate last = selection->heap[size - 1];
        selection->heap[size - 1] = selection->heap[0];
        sift_down(selection->heap, size - 1, last);
    }
    return true;
}

/* A page that lies deeper than the heap can reach takes several passes. */
static bool put_top(struct writer *writer, struct error *error)
{
    const struct rows_request *request = writer->request;
    struct selection selection = {
        .heap = memory_alloc(request->max_heap * sizeof *selection.heap),
        .capacity = request->max_heap,
        .after.key = -INFINITY,
    };
    bool ok = selection.heap || error_memory(error);
    for (uint64_t base = 0; ok; base += selection.size) {
        ok = select_best(writer, &selection, error);
        writer->total = MIN(request->count, selection.reached);
        ok = ok && put_chosen(writer, selection.heap, base, selection.size, error);
        if (!ok || selection.size < selection.capacity || !wanted(writer)) {
            break;
        }
        selection.after = selection.heap[selection.capacity - 1];
    }
    memory_free(selection.heap);
    return ok;
}

bool rows_put(struct text *out, const struct rows_request *request, const struct result *result,
              const struct ids *ids, struct error *error)
{
    struct writer *writer = memory_zeroed(1, sizeof *writer);
    if (!writer) {
        return error_memory(error);
    }
    json_open_array(out, "rows");
    writer->out = out;
    writer->request = request;
    writer->result = result;
    writer->ids = ids;
    writer->type = result_type(result);
    writer->start = out->length;
    bool ok = request->choice == ROWS_ALL   ? put_all(writer, error)
              : request->choice == ROWS_TOP ? put_top(writer, error)
                                            : put_vertices(writer, error);
    uint64_t next = request->offset + writer->written;
    json_close_array(out);
    json_put_number(out, "next", next < writer->total ? (double)next : NAN);
    json_put_count(out, "total", writer->total);

    for (size_t i = 0; i < LABEL_SLOTS; i++) {
        text_free(&writer->labels[i].id);
    }
    text_free(&writer->names);
    memory_free(writer);
    return ok;
}
