#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"
#include "base/util.h"
#include "protocol/address.h"
#include "protocol/base64.h"
#include "protocol/field.h"
#include "protocol/rpc.h"
#include "tests/unit/unit.h"

static struct error error;

/* Parses a copy without a terminator, so that a sanitizer sees any read past the end. */
static cJSON *parse_bytes(const char *text, size_t length)
{
    char *copy = memory_copy(text, length);
    cJSON *value = json_parse(copy, length, &error);
    memory_free(copy);
    return value;
}

static cJSON *parse(const char *text)
{
    return parse_bytes(text, strlen(text));
}

static const char *const bad_json[] = {
    "",
    " ",
    "{",
    "[1,]",
    "{\"a\":1,}",
    "{\"a\"}",
    "{a:1}",
    "{} junk",
    "01",
    "-",
    "1.",
    ".5",
    "1e",
    "+1",
    "nul",
    "NaN",
    "'a'",
    "\"a",
    "\"a\\",
    "\"\\x\"",
    "\"\\u12\"",
    "\"\\uZZZZ\"",
    "\"a\\u0000b\"",
    "\"\\ud800\"",
    "\"\\udc00\"",
    "\"\\ud800\\u0041\"",
    "\"a\nb\"",
    "\"\xff\"",
    "\"\xc0\xaf\"",
    "\"\xed\xa0\x80\"",
    "\"\xe2\x82\"",
    "\"\xf4\x90\x80\x80\"",
    "\xef\xbb\xbf{}",
    "{\"a\":1,\"a\":2}",
    "[{\"b\":{\"a\":1,\"c\":1,\"\\u0061\":2}}]",
};

START_TEST(bad_json_is_refused)
{
    ck_assert_msg(!parse(bad_json[_i]), "accepted %s", bad_json[_i]);
    ck_assert_int_eq(error.kind, ERROR_INVALID);
}
END_TEST

static const char *const reprinted[][2] = {
    {" { \"a\" : [ 1 , true , null , { } , [ ] ] , \"A\":false}\r\n",
     "{\"a\":[1,true,null,{},[]],\"A\":false}"},
    {"\"\\u00e9\\ud83d\\ude00\\/\\b\\n\\\"\\\\\"",
     "\"\xc3\xa9\xf0\x9f\x98\x80/\\u0008\\n\\\"\\\\\""},
    {"[\"-1 \\\" 2\",7,18446744073709551615,{\"3\":5000000000000001}]",
     "[\"-1 \\\" 2\",7,18446744073709551615,{\"3\":5000000000000001}]"},
    {"[1e15,-0.25,1E-7,0.1,0.0001,\"[\",\":\"]",
     "[1000000000000000,-0.25,1e-7,0.1,0.0001,\"[\",\":\"]"},
};

START_TEST(good_json_is_reprinted_exactly)
{
    cJSON *value = parse(reprinted[_i][0]);
    ck_assert_msg(value, "%s", error.message);
    struct text out = {0};
    json_put_value(&out, NULL, value);
    ck_assert_str_eq(out.data, reprinted[_i][1]);
    text_free(&out);
    cJSON_Delete(value);
}
END_TEST

START_TEST(nesting_and_size_are_bounded)
{
    char text[2 * (JSON_MAX_DEPTH + 1)];
    memset(text, '[', sizeof text / 2);
    memset(text + sizeof text / 2, ']', sizeof text / 2);
    ck_assert_ptr_null(parse_bytes(text, sizeof text));
    cJSON *deepest = parse_bytes(text + 1, sizeof text - 2);
    cJSON *largest = json_parse_bounded("[1,2,3]", 7, 4, 1, &error);
    ck_assert(deepest && largest);
    ck_assert_ptr_null(json_parse_bounded("[1,2,3]", 7, 3, 1, &error));
    ck_assert_int_eq(error.kind, ERROR_QUOTA);
    cJSON_Delete(deepest);
    cJSON_Delete(largest);
}
END_TEST

START_TEST(whatever_is_accepted_survives_a_reprint)
{
    static const char alphabet[] = "{}[]\",:\\u0189de.-+ \xc3\xa9";
    uint64_t seed = 1;
    unsigned accepted = 0;
    for (int round = 0; round < 20000; round++) {
        char text[128];
        const char *original = reprinted[util_random(&seed) % COUNT_OF(reprinted)][0];
        size_t length = (size_t)snprintf(text, sizeof text, "%s", original);
        text[util_random(&seed) % length] = alphabet[util_random(&seed) % sizeof alphabet];
        cJSON *value = parse_bytes(text, length - util_random(&seed) % 8 / 7);
        if (!value) {
            /* Any other kind would mean that cJSON refused what the scan had passed. */
            ck_assert_int_eq(error.kind, ERROR_INVALID);
            continue;
        }
        struct text out = {0};
        json_put_value(&out, NULL, value);
        cJSON *again = parse(out.data);
        ck_assert_msg(again, "%s became %s", text, out.data);
        accepted++;
        cJSON_Delete(again);
        cJSON_Delete(value);
        text_free(&out);
    }
    ck_assert_uint_gt(accepted, 1000);
}
END_TEST

START_TEST(bytes_that_are_not_utf8_are_replaced)
{
    struct text out = {0};
    json_put_bytes(&out, NULL, "a\xff\0\xc3\xa9\xc3", 6);
    ck_assert_str_eq(out.data, "\"a\\ufffd\\u0000\xc3\xa9\\ufffd\"");
    text_free(&out);
}
END_TEST

static void check_round_trip(double number)
{
    char digits[JSON_NUMBER_SIZE];
    if (isfinite(number)) {
        size_t length = json_format_number(digits, number);
        cJSON *value = parse_bytes(digits, length);
        if (!value || strtod(digits, NULL) != number) {
            ck_abort_msg("the double %a became %s", number, digits);
        }
        cJSON_Delete(value);
    }
    if (fabs(number) <= FLT_MAX) {
        json_format_float(digits, (float)number);
        if (strtof(digits, NULL) != (float)number) {
            ck_abort_msg("the float %a became %s", (double)(float)number, digits);
        }
    }
}

static void check_count(uint64_t count)
{
    char digits[JSON_NUMBER_SIZE];
    char expected[JSON_NUMBER_SIZE];
    size_t length = (size_t)snprintf(expected, sizeof expected, "%llu", (unsigned long long)count);
    if (json_format_count(digits, count) != length || strcmp(digits, expected) != 0) {
        ck_abort_msg("the count %s became %s", expected, digits);
    }
}

START_TEST(numbers_read_back_the_same)
{
    for (uint64_t power = 1, i = 0; i < 20; i++, power *= 10) {
        check_count(power - 1);
        check_count(power);
    }
    uint64_t seed = 2;
    for (int round = 0; round < 100000; round++) {
        uint64_t bits = util_random(&seed);
        double any;
        memcpy(&any, &bits, sizeof any);
        check_round_trip(any);
        check_count(bits >> round % 64);
        check_round_trip(ldexp((double)(bits >> 11), (int)(util_random(&seed) % 210) - 205));
        check_round_trip(-(double)(bits % 1000000) / 1000);
    }
    for (int power = -50; power <= 25; power++) {
        const double edges[] = {pow(10, power), ldexp(1, 3 * power)};
        for (size_t i = 0; i < COUNT_OF(edges); i++) {
            check_round_trip(edges[i]);
            check_round_trip(nextafter(edges[i], 0));
            check_round_trip(nextafter(edges[i], INFINITY));
            check_round_trip(nextafterf((float)edges[i], 0));
        }
    }
}
END_TEST

START_TEST(numbers_look_as_people_write_them)
{
    static const struct {
        double number;
        const char *digits;
    } cases[] = {
        {0, "0"},
        {0x1p53, "9007199254740992"},
        {4000000001, "4000000001"},
        {0.85, "0.85"},
        {0.1 + 0.2, "0.30000000000000004"},
        {-12.5, "-12.5"},
        {1e-6, "1e-6"},
        {INFINITY, "null"},
        {NAN, "null"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char digits[JSON_NUMBER_SIZE];
        json_format_number(digits, cases[i].number);
        ck_assert_str_eq(digits, cases[i].digits);
    }
}
END_TEST

START_TEST(base64_is_decoded_or_refused)
{
    static const char *const cases[][2] = {
        {"", ""},
        {"YQ==", "a"},
        {"YQ", "a"},
        {"YWI=", "ab"},
        {"YWJj\r\nZA==", "abcd"},
        {"+/8=", "\xfb\xff"},
        {"Y", NULL},
        {"YQ=", NULL},
        {"YWJj=", NULL},
        {"YQ==YQ==", NULL},
        {"Y Q", NULL},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char bytes[16] = "";
        size_t size;
        bool ok = base64_decode(cases[i][0], strlen(cases[i][0]), bytes, &size);
        ck_assert_msg(ok == (cases[i][1] != NULL), "%s", cases[i][0]);
        ck_assert(!cases[i][1] || (size == strlen(cases[i][1]) && !strcmp(bytes, cases[i][1])));
    }
}
END_TEST

/* Parameters, and a part of the message that refuses them. */
static const char *const checked[][2] = {
    {"{\"name\":\"ab\",\"count\":3,\"side\":\"in\",\"from\":[1,\"x\"]}", NULL},
    {"{\"name\":\"\",\"count\":null,\"from\":9007199254740991}", NULL},
    {"{\"name\":null}", "needs the parameter 'name'"},
    {"{\"Name\":\"a\"}", "no parameter 'Name' (did you mean 'name'?); it takes name, count"},
    {"[\"a\"]", "by name"},
    {"{\"name\":\"abcde\"}", "at most 4 bytes"},
    {"{\"name\":\"a\",\"count\":0}", "at least 1"},
    {"{\"name\":\"a\",\"count\":4}", "at most 3"},
    {"{\"name\":\"a\",\"count\":1.5}", "whole number"},
    {"{\"name\":\"a\",\"count\":1e999}", "whole number"},
    {"{\"name\":\"a\",\"side\":\"up\"}", "one of out, in"},
    {"{\"name\":\"a\",\"from\":[1,-1]}", "vertex id"},
    {"{\"name\":\"a\",\"from\":[[1]]}", "vertex id"},
    {"{\"name\":\"a\",\"from\":9007199254740993}", "below 2^53"},
};

START_TEST(parameters_are_checked_against_their_declaration)
{
    static const char *const sides[] = {"out", "in", NULL};
    static const struct field fields[] = {
        {"name", FIELD_STRING, .required = true, .max = 4},
        {"count", FIELD_INTEGER, .min = 1, .max = 3},
        {"side", FIELD_STRING, .choices = sides},
        {"from", .type = FIELD_VERTICES},
    };
    cJSON *params = parse(checked[_i][0]);
    const char *refusal = checked[_i][1];
    ck_assert_int_eq(field_check_all(fields, COUNT_OF(fields), params, "it", &error), !refusal);
    ck_assert_msg(!refusal || strstr(error.message, refusal), "%s", error.message);
    cJSON_Delete(params);
}
END_TEST

START_TEST(a_bad_request_is_answered_under_its_id)
{
    cJSON *message = parse("{\"id\":18446744073709551615,\"method\":\"m\"}");
    struct rpc_request request;
    ck_assert(!rpc_read_request(message, &request, &error));
    struct text out = {0};
    error_set(&error, ERROR_INVALID, "no");
    rpc_open_reply(&out, request.id);
    rpc_put_error(&out, RPC_INVALID_REQUEST, &error);
    json_close_object(&out);
    ck_assert_str_eq(out.data,
                     "{\"jsonrpc\":\"2.0\",\"id\":18446744073709551615,\"error\":{\"code\":"
                     "-32600,\"message\":\"no\",\"data\":{\"kind\":\"invalid\"}}}");
    text_free(&out);
    cJSON_Delete(message);
}
END_TEST

START_TEST(addresses_are_parsed)
{
    static const char *const bad[] = {"", "80", ":80", "a:", "a:65536", "a:-1", "::1:80", "[]:80"};
    struct address address;
    ck_assert(address_parse("[::1]:65535", &address, &error));
    ck_assert_str_eq(address.host, "::1");
    ck_assert_int_eq(address.port, 65535);
    ck_assert(address_parse("localhost:0", &address, &error));
    ck_assert_str_eq(address.host, "localhost");
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        ck_assert_msg(!address_parse(bad[i], &address, &error), "accepted %s", bad[i]);
    }
}
END_TEST

static void expect_socket(const char *expected)
{
    char path[PATH_MAX];
    ck_assert(address_default_socket(path, &error));
    ck_assert_str_eq(path, expected);
}

START_TEST(the_default_socket_follows_the_environment)
{
    clearenv();
    setenv("HOME", "/h", 1);
    setenv("XDG_RUNTIME_DIR", "relative", 1);
    expect_socket("/h/.local/share/graphshare/graphshare.sock");
    setenv("XDG_DATA_HOME", "/d", 1);
    expect_socket("/d/graphshare/graphshare.sock");
    setenv("XDG_RUNTIME_DIR", "/r", 1);
    expect_socket("/r/graphshare/graphshare.sock");
    setenv("GS_SOCKET", "mine", 1);
    expect_socket("mine");
}
END_TEST

Suite *unit_suite(void)
{
    Suite *suite = suite_create("protocol");
    TCase *tests = tcase_create("protocol");
    tcase_add_loop_test(tests, bad_json_is_refused, 0, COUNT_OF(bad_json));
    tcase_add_loop_test(tests, good_json_is_reprinted_exactly, 0, COUNT_OF(reprinted));
    tcase_add_test(tests, nesting_and_size_are_bounded);
    tcase_add_test(tests, whatever_is_accepted_survives_a_reprint);
    tcase_add_test(tests, bytes_that_are_not_utf8_are_replaced);
    tcase_add_test(tests, numbers_read_back_the_same);
    tcase_add_test(tests, numbers_look_as_people_write_them);
    tcase_add_test(tests, base64_is_decoded_or_refused);
    tcase_add_loop_test(tests, parameters_are_checked_against_their_declaration, 0,
                        COUNT_OF(checked));
    tcase_add_test(tests, a_bad_request_is_answered_under_its_id);
    tcase_add_test(tests, addresses_are_parsed);
    tcase_add_test(tests, the_default_socket_follows_the_environment);
    suite_add_tcase(suite, tests);
    return suite;
}
