#include "storage/import/text/field.h"

#include <locale.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <strings.h>

#define EXACT_INTEGERS ((uint64_t)1 << 53)

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

struct field field_read(const char *text)
{
    const char *at = text;
    uint64_t number = 0;
    for (; is_digit(*at); at++) {
        number = number * 10 + (uint64_t)(*at - '0');
    }
    size_t digits = (size_t)(at - text);
    bool is_number =
        field_ends_at(at) && (*text != '0' || digits == 1) &&
        (digits < 20 || (digits == 20 && memcmp(text, "18446744073709551615", 20) <= 0));
    while (!field_ends_at(at)) {
        at++;
    }
    return (struct field){text, (uint32_t)(at - text), is_number, number};
}

struct field field_from_text(const char *text, size_t length)
{
    struct field field = {.text = text, .length = (uint32_t)MIN(length, UINT32_MAX)};
    field.is_number = length == 1 || (length > 1 && *text != '0');
    for (size_t i = 0; field.is_number && i < length; i++) {
        unsigned digit = (unsigned)(text[i] - '0');
        field.is_number = digit <= 9 && !__builtin_mul_overflow(field.number, 10, &field.number) &&
                          !__builtin_add_overflow(field.number, digit, &field.number);
    }
    return field;
}

/* Appends digits to `*value`, which stops growing once a double could not hold it. */
static int read_digits(const char **cursor, uint64_t *value)
{
    int count = 0;
    for (; is_digit(**cursor); ++*cursor, count++) {
        if (*value <= EXACT_INTEGERS) {
            *value = *value * 10 + (uint64_t)(**cursor - '0');
        }
    }
    return count;
}

static int read_sign(const char **cursor)
{
    int sign = **cursor == '-' ? -1 : 1;
    *cursor += **cursor == '-' || **cursor == '+';
    return sign;
}

static locale_t c_locale;

/* glibc returns a static object for "C", so this cannot fail. */
static void find_c_locale(void)
{
    c_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
}

bool field_to_real(struct field field, double *value)
{
    static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                    1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                    1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    const char *at = field.text;
    int sign = read_sign(&at);
    uint64_t mantissa = 0;
    int digits = read_digits(&at, &mantissa);
    int64_t exponent = 0;
    if (*at == '.') {
        at++;
        int decimals = read_digits(&at, &mantissa);
        digits += decimals;
        exponent = -decimals;
    }
    if (*at == 'e' || *at == 'E') {
        at++;
        int64_t direction = read_sign(&at);
        uint64_t written = 0;
        if (read_digits(&at, &written) == 0) {
            return false;
        }
        exponent += direction * (int64_t)written;
    }
    if (digits == 0 || at != field.text + field.length) {
        return false;
    }
    if (mantissa <= EXACT_INTEGERS && llabs(exponent) < (int64_t)COUNT_OF(powers)) {
        /* Both operands are exact, so the one operation rounds correctly (Clinger, 1990). */
        double exact = sign * (double)mantissa;
        *value = exponent < 0 ? exact / powers[-exponent] : exact * powers[exponent];
    } else {
        static pthread_once_t once = PTHREAD_ONCE_INIT;
        pthread_once(&once, find_c_locale);
        *value = strtod_l(field.text, NULL, c_locale);
    }
    *value += 0.0;
    return isfinite(*value);
}

uint32_t field_next_code(const char **cursor, const char *end)
{
    static const uint32_t least[] = {0, 0x80, 0x800, 0x10000};
    const unsigned char *at = (const unsigned char *)(*cursor)++;
    uint32_t code = *at++;
    if (code < 0x80) {
        return code;
    }
    int more = code >= 0xf0 ? 3 : code >= 0xe0 ? 2 : 1;
    if (code < 0xc0 || code > 0xf4 || end - *cursor < more) {
        return FIELD_NO_CODE;
    }
    code &= 0x3fU >> more;
    for (int i = 0; i < more; i++, at++) {
        if ((*at & 0xc0) != 0x80) {
            return FIELD_NO_CODE;
        }
        code = code << 6 | (*at & 0x3f);
    }
    if (code < least[more] || code > 0x10ffff || (code >= 0xd800 && code < 0xe000)) {
        return FIELD_NO_CODE;
    }
    *cursor += more;
    return code;
}

bool field_is_utf8(struct field field)
{
    for (const char *at = field.text, *end = at + field.length; at < end;) {
        if (field_next_code(&at, end) == FIELD_NO_CODE) {
            return false;
        }
    }
    return true;
}

bool field_equals(struct field one, struct field other)
{
    return one.length == other.length && memcmp(one.text, other.text, one.length) == 0;
}

bool field_is(struct field field, const char *word)
{
    return strlen(word) == field.length && strncasecmp(field.text, word, field.length) == 0;
}

/* Control characters, unusual spaces and direction marks would be invisible in a message, or garble
 * a terminal. */
static bool is_visible(uint32_t code)
{
    return (code >= ' ' && code <= '~') ||
           (code > 0xa0 && code != 0xad && code != 0x61c && (code < 0x2000 || code > 0x206f) &&
            code != 0xfeff && code < 0xe0000);
}

struct field_quote field_quote(struct field field)
{
    struct field_quote quote = {{0}};
    if (field.length == 0) {
        return quote;
    }
    const char *end = field.text + field.length;
    size_t length = 0;
    for (const char *at = field.text; at < end;) {
        bool visible = is_visible(field_next_code(&at, end));
        size_t next = (size_t)(at - field.text);
        if (next > sizeof quote.text - sizeof "...") {
            memset(quote.text + length, '.', 3);
            break;
        }
        for (; length < next; length++) {
            quote.text[length] = (char)(visible ? field.text[length] : '?');
        }
    }
    return quote;
}
