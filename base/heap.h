/* An intrusive pairing heap: greatest key first, then least `order`. It never allocates, so no
 * operation can fail. Start heap and nodes from {0}. It owns nothing and locks nothing. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct heap_node {
    struct heap_node *child;
    struct heap_node *next;
    struct heap_node *previous; /* the left sibling, or the parent of a first child */
    double key;
    uint64_t order;
};

struct heap {
    struct heap_node *top; /* NULL when empty */
};

static inline bool heap_holds(const struct heap *heap, const struct heap_node *node)
{
    return node->previous || heap->top == node;
}

/* Inserts the node, or moves it if it is in this heap already. */
void heap_put(struct heap *heap, struct heap_node *node, double key, uint64_t order);
/* Does nothing to a node that is in no heap. */
void heap_remove(struct heap *heap, struct heap_node *node);
