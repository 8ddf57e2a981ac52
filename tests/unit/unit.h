/* What every unit test program shares. */
#pragma once

#include <check.h>

/* Each program defines this. */
Suite *unit_suite(void);

/* A new empty folder, removed when the program ends. The text lasts until the next call. */
const char *unit_folder(void);
