/* The scenarios of `gsbench tenants`. Each starts and stops its own servers in an open testbed. */
#pragma once

#include "bench/report/figure_table.h"
#include "bench/tenants/testbed.h"

bool scenario_crowd(struct testbed *testbed, struct figure_table *figures, struct error *error);
bool scenario_flood(struct testbed *testbed, struct figure_table *figures, struct error *error);
bool scenario_weights(struct testbed *testbed, struct figure_table *figures, struct error *error);
bool scenario_overload(struct testbed *testbed, struct figure_table *figures, struct error *error);
