#include "base/heap.h"

#include <stddef.h>

/* Joins two trees whose roots have no siblings. */
static struct heap_node *meld(struct heap_node *a, struct heap_node *b)
{
    if (!a || !b) {
        return a ? a : b;
    }
    bool a_first = a->key > b->key || (a->key == b->key && a->order <= b->order);
    struct heap_node *parent = a_first ? a : b;
    struct heap_node *child = a_first ? b : a;
    child->next = parent->child;
    if (child->next) {
        child->next->previous = child;
    }
    child->previous = parent;
    parent->child = child;
    return parent;
}

static struct heap_node *take_first(struct heap_node **siblings)
{
    struct heap_node *node = *siblings;
    if (node) {
        *siblings = node->next;
        node->next = node->previous = NULL;
    }
    return node;
}

/* Melds in pairs from the left, then the pairs from the right, which keeps the heap shallow. */
static struct heap_node *meld_siblings(struct heap_node *siblings)
{
    struct heap_node *pairs = NULL;
    while (siblings) {
        struct heap_node *first = take_first(&siblings);
        struct heap_node *pair = meld(first, take_first(&siblings));
        pair->next = pairs;
        pairs = pair;
    }
    struct heap_node *root = NULL;
    while (pairs) {
        root = meld(root, take_first(&pairs));
    }
    return root;
}

void heap_remove(struct heap *heap, struct heap_node *node)
{
    if (heap->top == node) {
        heap->top = NULL;
    } else if (node->previous) {
        *(node->previous->child == node ? &node->previous->child : &node->previous->next) =
            node->next;
        if (node->next) {
            node->next->previous = node->previous;
        }
    } else {
        return;
    }
    heap->top = meld(heap->top, meld_siblings(node->child));
    node->child = node->next = node->previous = NULL;
}

void heap_put(struct heap *heap, struct heap_node *node, double key, uint64_t order)
{
    heap_remove(heap, node);
    node->key = key;
    node->order = order;
    heap->top = meld(heap->top, node);
}
