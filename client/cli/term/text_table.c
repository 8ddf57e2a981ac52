#include "client/cli/term/text_table.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "client/cli/term/display.h"

void text_table_add(struct text_table *table, const char *format, ...)
{
    char *cell;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&cell, format, arguments);
    va_end(arguments);
    display_require_memory(length >= 0);
    escape_controls(&table->cells, cell, (size_t)length);
    text_append(&table->cells, "", 1);
    display_require_memory(!table->cells.failed);
    free(cell);
}

void text_table_add_headings(struct text_table *table, const char *headings)
{
    table->headed |= table->cells.length == 0;
    while (*headings) {
        size_t length = strcspn(headings, "\t");
        text_table_add(table, "%.*s", (int)length, headings);
        headings += length + (headings[length] == '\t');
    }
}

static int count_characters(const char *cell)
{
    int count = 0;
    for (; *cell; cell++) {
        count += ((unsigned char)*cell & 0xc0) != 0x80;
    }
    return count;
}

void text_table_print(struct text_table *table, FILE *stream)
{
    size_t columns = strlen(table->layout);
    int widths[TEXT_TABLE_MAX_COLUMNS] = {0};
    for (size_t at = 0, column = 0; at < table->cells.length; column = (column + 1) % columns) {
        const char *cell = table->cells.data + at;
        widths[column] = MAX(widths[column], count_characters(cell));
        at += strlen(cell) + 1;
    }
    /* Padding is held back until a cell follows it, so that no line ends in spaces. */
    int owed = table->indent;
    bool heading = table->headed;
    for (size_t at = 0, column = 0; at < table->cells.length; column = (column + 1) % columns) {
        const char *cell = table->cells.data + at;
        int padding = widths[column] - count_characters(cell);
        bool right = table->layout[column] == 'r';
        owed += right ? padding : 0;
        if (*cell) {
            fprintf(stream, "%*s%s%s%s", owed, "",
                    heading ? display_colour_code(stream, DISPLAY_BOLD) : "", cell,
                    heading ? display_colour_code(stream, DISPLAY_PLAIN) : "");
            owed = 0;
        }
        owed += 2 + (right ? 0 : padding);
        if (column == columns - 1) {
            fputc('\n', stream);
            owed = table->indent;
            heading = false;
        }
        at += strlen(cell) + 1;
    }
    text_free(&table->cells);
}
