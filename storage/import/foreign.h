/* Refuses input that no reader understands but one might misread: any text can be an id, so much
 * that is no edge list would pass for one. Any thread. */
#pragma once

#include "storage/import/readers.h"

/* Fails if the input bears the signature of another format. */
bool foreign_check_format(const struct import_sample *sample, struct error *error);
/* Fails if the first `id_columns` columns look like a table's: under a header, or parted by commas.
 * `advice` ends the message. */
bool foreign_check_table(const struct import_sample *sample, unsigned id_columns,
                         const char *advice, struct error *error);

/* Refuses the input for what a line of it shows. Returns false. */
bool foreign_refuse(const struct import_sample *sample, uint64_t line, const char *cause,
                    const char *advice, struct error *error);
