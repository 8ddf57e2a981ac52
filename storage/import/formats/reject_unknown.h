/* Refuses input that no reader understands but one might misread: any text can be an id, so much
 * that is no edge list would pass for one. Any thread. */
#pragma once

#include "storage/import/parse/import_reader.h"

/* Fails if the input bears the signature of another format. */
bool reject_unknown_format(const struct import_sample *sample, struct error *error);
