#include "protocol/json.h"

#include <ctype.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/utf8.h"
#include "base/util.h"

#define EXACT_DIGITS 15   /* a number this short survives a trip through a double */
#define LONGEST_NUMBER 63 /* cJSON stops reading one here */

struct scan {
    const char *at;
    const char *end;
    const char *problem;
    size_t values;
    unsigned max_depth;
    bool too_deep;
    bool long_numbers;
};

void json_init(void)
{
    cJSON_InitHooks(&(cJSON_Hooks){memory_alloc, memory_free});
}

size_t json_utf8_length(const char *bytes, size_t size)
{
    return utf8_length(bytes, size);
}

static bool fail(struct scan *scan, const char *problem)
{
    scan->problem = scan->at == scan->end ? "it ends too soon" : problem;
    return false;
}

static bool take_any(struct scan *scan, const char *characters)
{
    bool found = scan->at < scan->end && *scan->at && strchr(characters, *scan->at);
    scan->at += found;
    return found;
}

static bool take(struct scan *scan, const char *word)
{
    size_t length = strlen(word);
    bool found = (size_t)(scan->end - scan->at) >= length && memcmp(scan->at, word, length) == 0;
    scan->at += found ? length : 0;
    return found;
}

static bool take_run(struct scan *scan, const char *characters)
{
    const char *start = scan->at;
    while (take_any(scan, characters)) {
    }
    return scan->at > start;
}

static void skip_space(struct scan *scan)
{
    take_run(scan, " \t\r\n");
}

static bool scan_number(struct scan *scan)
{
    static const char digits[] = "0123456789";
    const char *start = scan->at;
    take(scan, "-");
    if (!take(scan, "0") && !take_run(scan, digits)) {
        return fail(scan, "expected a value");
    }
    bool ok = !take(scan, ".") || take_run(scan, digits);
    if (ok && take_any(scan, "eE")) {
        take_any(scan, "+-");
        ok = take_run(scan, digits);
    }
    scan->long_numbers |= scan->at - start > EXACT_DIGITS;
    return ok ? scan->at - start <= LONGEST_NUMBER || fail(scan, "a number is too long")
              : fail(scan, "expected a digit");
}

/* The value of \uXXXX, or -1. */
static long take_code(struct scan *scan)
{
    char hex[5] = {0};
    if (!take(scan, "\\u")) {
        return -1;
    }
    for (int i = 0; i < 4; i++) {
        if (scan->at == scan->end || !isxdigit((unsigned char)*scan->at)) {
            return -1;
        }
        hex[i] = *scan->at++;
    }
    return strtol(hex, NULL, 16);
}

static bool scan_escape(struct scan *scan)
{
    if (scan->end - scan->at < 2 || scan->at[1] != 'u') {
        scan->at++;
        return take_any(scan, "\"\\/bfnrt") || fail(scan, "unknown escape");
    }
    long code = take_code(scan);
    if (code <= 0) {
        return fail(scan, code ? "\\u needs four hex digits" : "a string may not hold \\u0000");
    }
    bool whole = code >> 11 != 0xd800 >> 11 ||
                 (code < 0xdc00 && (unsigned long)take_code(scan) >> 10 == 0xdc00 >> 10);
    return whole || fail(scan, "half of a surrogate pair");
}

static bool scan_string(struct scan *scan)
{
    if (!take(scan, "\"")) {
        return fail(scan, "expected a string in double quotes");
    }
    while (scan->at < scan->end && *scan->at != '"') {
        if (*scan->at == '\\') {
            if (!scan_escape(scan)) {
                return false;
            }
            continue;
        }
        size_t length = json_utf8_length(scan->at, (size_t)(scan->end - scan->at));
        if (length == 0 || (unsigned char)*scan->at < ' ') {
            return fail(scan, length ? "a control character in a string" : "not UTF-8");
        }
        scan->at += length;
    }
    return take(scan, "\"") || fail(scan, "expected a closing quote");
}

static bool scan_key(struct scan *scan)
{
    scan->values++;
    skip_space(scan);
    if (!scan_string(scan)) {
        return false;
    }
    skip_space(scan);
    return take(scan, ":") || fail(scan, "expected ':'");
}

static bool scan_value(struct scan *scan, unsigned depth);

static bool scan_members(struct scan *scan, bool object, unsigned depth)
{
    const char *closer = object ? "}" : "]";
    if (depth > scan->max_depth) {
        scan->too_deep = true;
        return fail(scan, "nested too deeply");
    }
    skip_space(scan);
    if (take(scan, closer)) {
        return true;
    }
    do {
        if ((object && !scan_key(scan)) || !scan_value(scan, depth)) {
            return false;
        }
        skip_space(scan);
    } while (take(scan, ","));
    return take(scan, closer) || fail(scan, object ? "expected ',' or '}'" : "expected ',' or ']'");
}

static bool scan_value(struct scan *scan, unsigned depth)
{
    scan->values++;
    skip_space(scan);
    if (take_any(scan, "{[")) {
        return scan_members(scan, scan->at[-1] == '{', depth + 1);
    }
    if (scan->at < scan->end && *scan->at == '"') {
        return scan_string(scan);
    }
    return take(scan, "true") || take(scan, "false") || take(scan, "null") || scan_number(scan);
}

/* Walks the tree and its text side by side, and keeps each long number's digits in `valuestring`,
 * so that a 64-bit request id can be echoed. */
static bool keep_digits(cJSON *value, struct scan *scan)
{
    if (cJSON_IsNumber(value)) {
        while (*scan->at != '-' && !isdigit((unsigned char)*scan->at)) {
            if (*scan->at == '"') {
                scan_string(scan);
            } else {
                scan->at++;
            }
        }
        const char *start = scan->at;
        scan_number(scan);
        size_t length = (size_t)(scan->at - start);
        if (length > EXACT_DIGITS) {
            value->valuestring = cJSON_malloc(length + 1);
            if (!value->valuestring) {
                return false;
            }
            *(char *)mempcpy(value->valuestring, start, length) = '\0';
        }
    }
    for (cJSON *child = value->child; child; child = child->next) {
        if (!keep_digits(child, scan)) {
            return false;
        }
    }
    return true;
}

static int compare_keys(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static bool check_own_keys(const cJSON *object, struct error *error)
{
    const char **keys = memory_alloc((size_t)cJSON_GetArraySize(object) * sizeof *keys);
    if (!keys) {
        return error_memory(error);
    }
    size_t count = 0;
    for (const cJSON *child = object->child; child; child = child->next) {
        keys[count++] = child->string;
    }
    qsort(keys, count, sizeof *keys, compare_keys);
    bool ok = true;
    for (size_t i = 1; ok && i < count; i++) {
        ok = strcmp(keys[i - 1], keys[i]) != 0 ||
             error_set(error, ERROR_INVALID, "bad JSON: the key '%.100s' is repeated", keys[i]);
    }
    memory_free(keys);
    return ok;
}

static bool check_keys(const cJSON *value, struct error *error)
{
    bool ok = !cJSON_IsObject(value) || check_own_keys(value, error);
    for (const cJSON *child = value->child; ok && child; child = child->next) {
        ok = check_keys(child, error);
    }
    return ok;
}

/* Parses under a lock, because cJSON writes a global variable in every parse. */
static cJSON *parse_alone(const char *text, size_t length)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    cJSON *value = cJSON_ParseWithLength(text, length);
    pthread_mutex_unlock(&lock);
    return value;
}

cJSON *json_parse_bounded(const char *text, size_t length, size_t max_values, unsigned max_depth,
                          struct error *error)
{
    struct scan scan = {.at = text, .end = text + length, .max_depth = max_depth};
    if (scan_value(&scan, 0)) {
        skip_space(&scan);
        scan.problem = scan.at < scan.end ? "more follows the value" : NULL;
    }
    if (scan.too_deep && max_values != SIZE_MAX) {
        error_set(error, ERROR_INVALID,
                  "the request is nested more than %u deep (--max-nesting); flatten it", max_depth);
        return NULL;
    }
    if (scan.problem) {
        error_set(error, ERROR_INVALID, "bad JSON at byte %td: %s", scan.at - text + 1,
                  scan.problem);
        return NULL;
    }
    if (scan.values > max_values) {
        error_set(error, ERROR_QUOTA,
                  "the request holds %zu values, and this --memory allows %zu; split it",
                  scan.values, max_values);
        return NULL;
    }
    /* The text is known to be good, so only memory can fail. */
    cJSON *value = parse_alone(text, length);
    scan.at = text;
    bool whole = value && (!scan.long_numbers || keep_digits(value, &scan));
    if (!(whole ? check_keys(value, error) : error_memory(error))) {
        cJSON_Delete(value);
        return NULL;
    }
    return value;
}

cJSON *json_parse(const char *text, size_t length, struct error *error)
{
    return json_parse_bounded(text, length, SIZE_MAX, JSON_MAX_DEPTH, error);
}

const cJSON *json_get(const cJSON *object, const char *key)
{
    return cJSON_IsObject(object) ? cJSON_GetObjectItemCaseSensitive(object, key) : NULL;
}

const char *json_get_string(const cJSON *object, const char *key, const char *fallback)
{
    const cJSON *value = json_get(object, key);
    return value && cJSON_IsString(value) ? value->valuestring : fallback;
}

double json_get_number(const cJSON *object, const char *key, double fallback)
{
    const cJSON *value = json_get(object, key);
    return value && cJSON_IsNumber(value) ? value->valuedouble : fallback;
}

bool json_is_integer(const cJSON *value)
{
    return cJSON_IsNumber(value) && fabs(value->valuedouble) <= JSON_MAX_INTEGER &&
           value->valuedouble == floor(value->valuedouble);
}
