/* Refuses input in a format that no reader supports. Any text can be an id, so many such files
 * would otherwise be misread as edge lists. Any thread. */
#pragma once

#include "storage/import/parse/import_reader.h"

/* Fails if the input looks like binary data or a known, unsupported format. */
bool reject_unknown_format(const struct import_sample *sample, struct error *error);
