#include "bench/report/figure_table.h"

#include "base/util.h"
#include "bench/report/sheet.h"
#include "protocol/json.h"

void figure_table_begin_case(struct figure_table *figures, const char *key, const char *title)
{
    figures->cases[figures->case_count].key = key;
    figures->cases[figures->case_count++].title = title;
    figures->row_count = 0;
}

void figure_table_put(struct figure_table *figures, const char *key, const char *title,
                      double value, enum figure_unit unit)
{
    struct figure_table_row *row = &figures->rows[figures->row_count++];
    row->key = key;
    row->title = title;
    row->unit = unit;
    row->values[MAX(figures->case_count, 1) - 1] = value;
}

void figure_table_write_table(struct text *out, const struct figure_table *figures)
{
    struct text sheet = {0};
    for (size_t i = 0; i < figures->case_count; i++) {
        text_printf(&sheet, "\t%s%s", figures->cases[i].title,
                    i + 1 == figures->case_count ? "\n" : "");
    }
    for (const struct figure_table_row *row = figures->rows;
         row < figures->rows + figures->row_count; row++) {
        text_printf(&sheet, "  %s", row->title);
        for (size_t i = 0; i < MAX(figures->case_count, 1); i++) {
            text_printf(&sheet, "\t%s", figure_format(row->values[i], row->unit).text);
        }
        text_append_string(&sheet, "\n");
    }
    out->failed |= sheet.failed;
    if (!sheet.failed && sheet.data) {
        sheet_align(out, sheet.data, 1);
    }
    text_free(&sheet);
}

static void put_figures(struct text *out, const struct figure_table *figures, size_t column)
{
    for (const struct figure_table_row *row = figures->rows;
         row < figures->rows + figures->row_count; row++) {
        json_put_number(out, row->key, row->values[column]);
    }
}

void figure_table_write_json(struct text *out, const char *key, const struct figure_table *figures)
{
    json_open_object(out, key);
    if (figures->case_count == 0) {
        put_figures(out, figures, 0);
    }
    for (size_t i = 0; i < figures->case_count; i++) {
        json_open_object(out, figures->cases[i].key);
        put_figures(out, figures, i);
        json_close_object(out);
    }
    json_close_object(out);
}
