/* Parses and writes JSON. cJSON does the parsing, after a strict check for input that it would
 * wrongly accept or silently truncate. The writers are our own, because cJSON's round numbers. */
#pragma once

#include <cjson/cJSON.h>
#include <stdint.h>

#include "base/error.h"
#include "base/text.h"

#define JSON_MAX_DEPTH 32
#define JSON_MAX_INTEGER 9007199254740991.0 /* 2^53 - 1 */
#define JSON_NUMBER_SIZE 32

/* Makes cJSON allocate through base/memory.h. Optional; call it before parsing or starting
 * threads. */
void json_init(void);

/* Parses exactly one value, which the caller frees with cJSON_Delete. Refused as ERROR_INVALID: all
 * that RFC 8259 refuses, bad UTF-8, lone surrogates, \u0000, repeated keys and deep nesting.
 * `text` needs no terminator. Any thread. */
cJSON *json_parse(const char *text, size_t length, struct error *error);
/* Like json_parse, for a request; its error messages name the server's settings. More than
 * `max_values` values and keys, which take about 100 bytes each, is ERROR_QUOTA. `max_depth` must
 * be below cJSON's own limit of 1,000. */
cJSON *json_parse_bounded(const char *text, size_t length, size_t max_values, unsigned max_depth,
                          struct error *error);

/* Readers. Keys are case-sensitive, and `object` may be NULL or of another type. */
const cJSON *json_get(const cJSON *object, const char *key);
const char *json_get_string(const cJSON *object, const char *key, const char *fallback);
double json_get_number(const cJSON *object, const char *key, double fallback);
/* Whether `value` is a whole number small enough for a double to hold unambiguously. */
bool json_is_integer(const cJSON *value);

/* The length of the valid UTF-8 character that starts the `size` bytes, or 0. */
size_t json_utf8_length(const char *bytes, size_t size);

/* Writers; any thread. Each appends one value to `out`, after `"key":` unless `key` is NULL, and
 * first a comma unless `out` is empty or ends with one of `{ [ : ,` or a newline. */
void json_open_object(struct text *out, const char *key);
void json_close_object(struct text *out);
void json_open_array(struct text *out, const char *key);
void json_close_array(struct text *out);
/* NULL is written as null. Bytes that are not UTF-8 become U+FFFD. */
void json_put_string(struct text *out, const char *key, const char *string);
void json_put_bytes(struct text *out, const char *key, const char *bytes, size_t size);
/* Reads back as the same double. NaN and the infinities are null. */
void json_put_number(struct text *out, const char *key, double number);
/* Reads back as the same float. */
void json_put_float(struct text *out, const char *key, float number);
void json_put_count(struct text *out, const char *key, uint64_t count);
void json_put_flag(struct text *out, const char *key, bool flag);
/* Writes text that is JSON already. NULL is written as null. */
void json_put_raw(struct text *out, const char *key, const char *json);
/* Writes a tree without white space. Numbers from json_parse keep all their digits. NULL is written
 * as null. */
void json_put_value(struct text *out, const char *key, const cJSON *value);

/* These write the same digits as json_put_count, _number and _float, with a NUL after them, and
 * return their length. */
size_t json_format_count(char digits[JSON_NUMBER_SIZE], uint64_t count);
size_t json_format_number(char digits[JSON_NUMBER_SIZE], double number);
size_t json_format_float(char digits[JSON_NUMBER_SIZE], float number);
