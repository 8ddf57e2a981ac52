/* Estimates how many edges a frontier has, from the page directory alone. Any thread. */
#pragma once

#include "scheduler/program/frontier.h"
#include "storage/format/directory.h"

/* The entries of so many of a page's lists, if each has the page's mean length. */
static inline uint64_t estimate_page_edges(const struct page_entry *page, uint64_t vertices)
{
    return (uint32_t)(directory_entries(page) * vertices + page->lists - 1) / page->lists;
}

/* How many of the vertices on a page are active. */
static inline uint64_t estimate_count_active(const struct frontier *active,
                                             const struct page_entry *page)
{
    return bitmap_count(active->bits, page->first_vertex, directory_end_vertex(page));
}

/* Whether following the frontier's list costs less than looking at so many pages. */
static inline bool estimate_prefers_list(const struct frontier *active, uint64_t pages)
{
    return frontier_is_listed(active) && active->count < 2 * pages;
}

/* It looks at a few thousand pages at most. */
uint64_t estimate_active_edges(const struct directory *directory, const struct frontier *active);
