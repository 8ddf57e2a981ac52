/* The selected rows form a binary heap with the worst row on top. */
#include "storage/result/selection.h"

static bool precedes(const struct selection *selection, struct sparse_row a, struct sparse_row b)
{
    return a.value == b.value ? a.id_index < b.id_index
                              : (a.value < b.value) == selection->least_first;
}

static void sift_down(struct selection *selection, size_t size, struct sparse_row row)
{
    struct sparse_row *heap = selection->rows;
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < size; at = child) {
        child += child + 1 < size && precedes(selection, heap[child], heap[child + 1]);
        if (!precedes(selection, row, heap[child])) {
            break;
        }
        heap[at] = heap[child];
    }
    heap[at] = row;
}

void selection_insert(struct selection *selection, struct sparse_row row)
{
    if (!isfinite(row.value) ||
        (selection->after && !precedes(selection, *selection->after, row))) {
        return;
    }
    if (selection->count == selection->capacity) {
        sift_down(selection, selection->count, row);
        return;
    }
    struct sparse_row *heap = selection->rows;
    size_t at = selection->count++;
    for (; at > 0 && precedes(selection, heap[(at - 1) / 2], row); at = (at - 1) / 2) {
        heap[at] = heap[(at - 1) / 2];
    }
    heap[at] = row;
}

void selection_finish(struct selection *selection)
{
    for (size_t size = selection->count; size > 1; size--) {
        struct sparse_row last = selection->rows[size - 1];
        selection->rows[size - 1] = selection->rows[0];
        sift_down(selection, size - 1, last);
    }
}
