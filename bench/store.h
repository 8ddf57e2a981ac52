/* A store is a data folder whose graphs one build of graphshared has imported. Another build may
 * lay them out differently, so it must import them again. One thread at a time. */
#pragma once

#include "base/error.h"

/* Deletes the store unless it was made by this very program, which is the usual graphshared if
 * NULL. */
bool store_claim(const char *store, const char *program, struct error *error);
