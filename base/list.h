/* An intrusive, circular, doubly linked list. It owns nothing and locks nothing. */
#pragma once

#include <stdbool.h>

#include "base/util.h"

struct list {
    struct list *next;
    struct list *previous;
};

/* The loop's body may remove `link`, but no other member. */
#define LIST_EACH(link, head)                                                                      \
    for (struct list * (link) = (head)->next, *link##_after = (link)->next; (link) != (head);      \
         (link) = link##_after, link##_after = (link)->next)

static inline void list_init(struct list *head)
{
    head->next = head->previous = head;
}

static inline bool list_empty(const struct list *head)
{
    return head->next == head;
}

/* Links `link` in front of `place`. With the head as `place`, that is the list's end. */
static inline void list_insert(struct list *place, struct list *link)
{
    link->next = place;
    link->previous = place->previous;
    place->previous->next = link;
    place->previous = link;
}

static inline void list_remove(struct list *link)
{
    link->previous->next = link->next;
    link->next->previous = link->previous;
    list_init(link);
}
