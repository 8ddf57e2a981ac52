/* Recognises text that is probably not meant as an id: what spreadsheets, R and pandas write for
 * numbers, missing values and totals. Taken as an id, such text would split one vertex in two or
 * lose an edge. Any thread. */
#pragma once

#include "storage/import/text/field.h"

/* A number written another way (`7.0`, `1e+05`, `1,000`), or a mark for a missing one (`NA`). */
bool suspect_id_is_number(struct field field);
/* A spreadsheet's error, such as `#N/A`, which at the start of a line looks like a comment. */
bool suspect_id_is_error_cell(struct field field);
/* A mark for a missing value, or such an error. */
bool suspect_id_is_missing(struct field field);
/* The label of a row of totals. */
bool suspect_id_is_total(struct field field);
