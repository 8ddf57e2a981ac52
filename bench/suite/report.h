/* The suite's reports. Each function appends to `out`; the caller checks out->failed. */
#pragma once

#include "bench/suite/suite.h"

void suite_write_table(struct text *out, const struct suite *suite);
void suite_write_json(struct text *out, const struct suite *suite);
/* Whether the plan has a row that the chart shows. */
bool suite_can_chart(const struct suite *suite);
/* An SVG image of the speed against gapbs, for the mix and the lone jobs. */
void suite_write_chart(struct text *out, const struct suite *suite);
