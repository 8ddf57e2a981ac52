#include "base/size.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static const char units[] = "KMGTPE";

bool size_parse(const char *text, uint64_t *bytes)
{
    char *end;
    double value = strtod(text, &end);
    if (end == text || end != text + strspn(text, "0123456789.")) {
        return false;
    }
    end += *end == ' ';
    const char *unit = *end ? strchr(units, toupper((unsigned char)*end)) : NULL;
    if (unit) {
        value *= (double)((uint64_t)1 << (10 * (unit - units + 1)));
        end++;
    }
    bool ends_well = !*end || strcasecmp(end, "b") == 0 || (unit && strcasecmp(end, "ib") == 0);
    if (!ends_well || value >= 0x1p63) {
        return false;
    }
    *bytes = (uint64_t)value;
    return true;
}

struct size_text size_format(uint64_t bytes)
{
    struct size_text size;
    if (bytes < 1024) {
        snprintf(size.text, sizeof size.text, "%u B", (unsigned)bytes);
        return size;
    }
    double value = (double)bytes / 1024;
    const char *unit = units;
    for (; value >= 1024; unit++) {
        value /= 1024;
    }
    snprintf(size.text, sizeof size.text, "%.1f %ciB", value, *unit);
    return size;
}
