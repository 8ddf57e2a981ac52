#include "bench/report/figure.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/size.h"
#include "base/util.h"

static struct figure with_suffix(double value, const char *suffix)
{
    struct figure out;
    int places = value >= 99.95 || value == 0 ? 0 : value >= 9.995 ? 1 : value >= 0.0995 ? 2 : 3;
    snprintf(out.text, sizeof out.text, "%.*f%s", places, value, suffix);
    return out;
}

static struct figure format_seconds(double seconds)
{
    static const char *const units[] = {" s", " ms", " us", " ns"};
    size_t unit = 0;
    for (; seconds > 0 && seconds < 0.9995 && unit + 1 < COUNT_OF(units); unit++) {
        seconds *= 1000;
    }
    return with_suffix(seconds, units[unit]);
}

static struct figure format_count(double count)
{
    char digits[24];
    int length = snprintf(digits, sizeof digits, "%.0f", fmin(count, 1e18));
    struct figure out = {0};
    char *end = out.text;
    for (int i = 0; i < length; i++) {
        if (i > 0 && (length - i) % 3 == 0) {
            *end++ = ',';
        }
        *end++ = digits[i];
    }
    return out;
}

struct figure figure_format(double value, enum figure_unit unit)
{
    struct figure out = {"-"};
    if (!isfinite(value) || value < 0) {
        return out;
    }
    switch (unit) {
    case FIGURE_COUNT:
        return format_count(value);
    case FIGURE_SECONDS:
        return format_seconds(value);
    case FIGURE_BYTES:
    case FIGURE_BYTE_RATE:
        snprintf(out.text, sizeof out.text, "%s%s", size_format((uint64_t)value).text,
                 unit == FIGURE_BYTE_RATE ? "/s" : "");
        return out;
    case FIGURE_PERCENT:
        return with_suffix(100 * value, "%");
    default:
        return with_suffix(value, unit == FIGURE_TIMES ? "x" : "");
    }
}

struct figure figure_format_round(double value, enum figure_unit unit)
{
    struct figure out = figure_format(value, unit);
    char *point = strchr(out.text, '.');
    if (point) {
        char *suffix = point + 1 + strspn(point + 1, "0123456789");
        char *end = suffix;
        while (end[-1] == '0') {
            end--;
        }
        memmove(end - (end[-1] == '.'), suffix, strlen(suffix) + 1);
    }
    return out;
}
