/* Prints a table with aligned columns. Start from {.layout = "lr"}, add cells row by row, then
 * print. */
#pragma once

#include <stdio.h>

#include "base/text.h"

#define TEXT_TABLE_MAX_COLUMNS 12

struct text_table {
    const char *layout; /* one letter for each column: l aligns left, r aligns right */
    int indent;
    bool headed;       /* the first row holds headings */
    struct text cells; /* escaped, each ending in a NUL */
};

void text_table_add(struct text_table *table, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* Adds a cell for each tab-separated word. */
void text_table_add_headings(struct text_table *table, const char *headings);
/* Also frees the cells. */
void text_table_print(struct text_table *table, FILE *stream);
