/* Formats numbers as decimal text. A result has millions of numbers, so printf is used only for the
 * rare hard cases. */
#include "protocol/json.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/digits.h"
#include "base/util.h"

#define MAX_EXACT_POWER 22 /* the greatest power of ten that is exact in a double */
#define MAX_WORD_POWER 27  /* the greatest power of five that fits in 64 bits */

static const double powers[MAX_EXACT_POWER + 1] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                   1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                                   1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

static const uint64_t fives[] = {1,       5,        25,        125,        625,
                                 3125,    15625,    78125,     390625,     1953125,
                                 9765625, 48828125, 244140625, 1220703125, 6103515625};

/* Writes mantissa / 10^places, which is positive and not whole, in the style of %g. */
static char *put_fraction(char *out, uint64_t mantissa, int places)
{
    for (; places > 1 && mantissa % 10 == 0; places--) {
        mantissa /= 10;
    }
    /* Write the digits at out + 1, where the commonest form, with an exponent, needs all but the
     * first of them. */
    char *digits = out + 1;
    char *end = digits_put(digits, mantissa);
    size_t count = (size_t)(end - digits);
    int point = (int)count - places;
    if (point > 0) {
        memmove(out, digits, (size_t)point);
        out[point] = '.';
        return end;
    }
    if (point > -4) {
        size_t zeros = (size_t)(2 - point);
        memmove(out + zeros, digits, count);
        memcpy(out, "0.000", zeros);
        return out + zeros + count;
    }
    *out = *digits;
    *digits = '.';
    return digits_put(mempcpy(count > 1 ? end : digits, "e-", 2), (uint64_t)(1 - point));
}

static uint64_t bits_of(double number)
{
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return bits;
}

static int exponent_of(double size)
{
    return (int)(bits_of(size) >> 52) - 1023;
}

/* The decimal places that give `size` either `digits` significant digits or one more. A subnormal
 * number gets those of the least normal one. 78913 / 2^18 stands for log10(2). */
static int places_for(double size, int digits)
{
    return digits - 1 - (exponent_of(size) * 78913 >> 18);
}

/* size * 10^places, rounded, for a product below 2^60 and a positive `places`. */
static uint64_t scale(double size, int places)
{
    int shift = 52 - exponent_of(size) - places;
    if (places <= MAX_WORD_POWER && shift > 0) {
        uint64_t five = fives[places / 2] * fives[places - places / 2];
        uint64_t significand = (bits_of(size) & ((1ULL << 52) - 1)) | 1ULL << 52;
        return (uint64_t)((((__uint128_t)significand * five >> (shift - 1)) + 1) / 2);
    }
    long double scaled = size;
    for (int left = places; left > 0; left -= MAX_EXACT_POWER) {
        scaled *= powers[MIN(left, MAX_EXACT_POWER)];
    }
    return (uint64_t)llrintl(scaled);
}

/* Whether `mantissa` without its last three digits still reads back as `size`. Dividing two exact
 * doubles gives the same result as strtod does for that decimal, so the division proves it. The
 * cheaper tests before it reject most numbers. */
static bool is_short(double size, uint64_t mantissa, int places)
{
    uint64_t slack = (mantissa >> 53) + 2;
    uint64_t rounded = (mantissa + slack) / 1000;
    return (mantissa + slack) % 1000 <= 2 * slack && places > 3 && places - 3 <= MAX_EXACT_POWER &&
           (double)rounded / powers[places - 3] == size;
}

static char *put_real(char *out, double size)
{
    /* Seventeen digits always suffice, with room for the error of products in long doubles. */
    int places = places_for(size, 17);
    if (places < 2 || (places > MAX_WORD_POWER && LDBL_MANT_DIG < 64)) {
        return out + snprintf(out, JSON_NUMBER_SIZE - 1, "%.17g", size);
    }
    uint64_t mantissa = scale(size, places);
    if (is_short(size, mantissa, places)) {
        return put_fraction(out, (mantissa + 500) / 1000, places - 3);
    }
    if (mantissa >= 100000010000000000U) {
        mantissa = scale(size, --places);
    }
    return put_fraction(out, mantissa, places);
}

static bool is_small_whole(double size)
{
    return size <= 0x1p53 && size == (double)(int64_t)size;
}

static size_t finish(const char *digits, char *end)
{
    *end = '\0';
    return (size_t)(end - digits);
}

size_t json_format_count(char digits[JSON_NUMBER_SIZE], uint64_t count)
{
    return finish(digits, digits_put(digits, count));
}

size_t json_format_number(char digits[JSON_NUMBER_SIZE], double number)
{
    if (!isfinite(number)) {
        return finish(digits, mempcpy(digits, "null", 4));
    }
    digits[0] = '-';
    char *out = digits + (number < 0);
    double size = fabs(number);
    return finish(digits,
                  is_small_whole(size) ? digits_put(out, (uint64_t)size) : put_real(out, size));
}

size_t json_format_float(char digits[JSON_NUMBER_SIZE], float number)
{
    double size = fabsf(number);
    if (!(size < 0x1p23) || is_small_whole(size)) {
        return json_format_number(digits, number);
    }
    int places = places_for(size, 9);
    double scaled = size;
    for (int left = places; left > 0; left -= MAX_EXACT_POWER) {
        scaled *= powers[left < MAX_EXACT_POWER ? left : MAX_EXACT_POWER];
    }
    if (scaled >= 1e9) {
        scaled /= 10;
        places--;
    }
    digits[0] = '-';
    return finish(digits, put_fraction(digits + (number < 0), (uint64_t)llrint(scaled), places));
}
