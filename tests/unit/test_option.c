/* The command-line parser that the three programs share. */
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "base/option.h"
#include "base/text.h"
#include "tests/unit/unit.h"

static struct values {
    bool quiet;
    const char *output;
    char path[PATH_MAX];
    struct text list;
    unsigned level;
    bool off;
    unsigned mode;
    double time;
    uint64_t size;
    unsigned jobs;
    uint64_t seed;
    double decimal;
    double real;
    double number;
    double top;
} values;

static struct error error;

static bool append(void *list, const char *text, struct error *failure)
{
    text_append_string(list, text);
    return *text || error_set(failure, ERROR_INVALID, "an empty item");
}

#define AT(member) offsetof(struct values, member)

static const struct option_spec specs[] = {
    {"-o", "FILE", OPTION_IS_TEXT, AT(output), "one\ntwo", .heading = "Main", .alias = "--output"},
    {"--max-jobs", "N", OPTION_IS_UNSIGNED, AT(jobs), "at once", 1, 8, .reloads = true},
    {"--quiet", .offset = AT(quiet), .help = "say less", .alias = "-q"},
    /* These have no help, so they are hidden. */
    {"--path", "PATH", OPTION_IS_BUFFER, .offset = AT(path)},
    {"--item", "X", OPTION_IS_LIST, AT(list), .append = append},
    {"--level", "low|mid|high", OPTION_IS_CHOICE, .offset = AT(level)},
    {"--lanes", "on|off", OPTION_IS_SWITCH, .offset = AT(off)},
    {"--mode", "OCTAL", OPTION_IS_MODE, .offset = AT(mode)},
    {"--time", "TIME", OPTION_IS_DURATION, .offset = AT(time)},
    {"--size", "SIZE", OPTION_IS_SIZE, AT(size), .min = KIB, .max = GIB},
    {"--seed", "S", OPTION_IS_COUNT, .offset = AT(seed)},
    {"--decimal", "X", OPTION_IS_DECIMAL, AT(decimal), .max = 100},
    {"--real", "X", OPTION_IS_REAL, .offset = AT(real)},
    {"--number", "X", OPTION_IS_NUMBER, AT(number), .min = -5, .expected = "a degree of frost"},
    {"--top", "K", OPTION_IS_INTEGER, AT(top), .min = 1},
};

static const struct option_table table = {specs, .count = COUNT_OF(specs)};

/* The words are valid until the next call. */
static struct option_parser split(const char *line)
{
    static char text[2 * PATH_MAX];
    static char *words[32];
    size_t count = 0;
    snprintf(text, sizeof text, "%s", line);
    for (char *word = strtok(text, " "); word; word = strtok(NULL, " ")) {
        words[count++] = word;
    }
    words[count] = NULL;
    return (struct option_parser){table, .words = words};
}

static bool parse(const char *line)
{
    struct option_parser parser = split(line);
    bool ok = true;
    for (struct option_word word; ok && option_next(&parser, &word);) {
        ok = word.spec ? option_store(&word, (char *)&values + word.spec->offset, &error)
                       : option_refuse(&table, word.text, &error);
    }
    return ok;
}

/* Each word is shown as its kind's letter, then its name or text, then any value. */
static const char *const splits[][2] = {
    {"a --max-jobs 2 b --max-jobs=3", "A:a O:--max-jobs=2 A:b O:--max-jobs=3 "},
    {"-q x -o - --output=a=b", "O:--quiet A:x O:-o=- O:-o=a=b "},
    {"-o --quiet -o -- -o= -o", "O:-o=--quiet O:-o=-- O:-o= O:-o "},
    {"- -3 -x y --new=1", "A:- A:-3 U:-x A:y U:--new=1=1 "},
    {"--qui --quieter -qq --max_jobs", "U:--qui U:--quieter U:-qq U:--max_jobs "},
    {"-q -- -q --", "O:--quiet S:-- A:-q A:-- "},
};

START_TEST(words_are_split)
{
    static const char letters[] = {[WORD_IS_OPTION] = 'O',
                                   [WORD_IS_UNKNOWN] = 'U',
                                   [WORD_IS_OPERAND] = 'A',
                                   [WORD_IS_SEPARATOR] = 'S'};
    struct option_parser parser = split(splits[_i][0]);
    struct text seen = {0};
    for (struct option_word word; option_next(&parser, &word);) {
        text_printf(&seen, "%c:%s%s%s ", letters[word.kind],
                    word.spec ? word.spec->name : word.text, word.value ? "=" : "",
                    word.value ? word.value : "");
    }
    ck_assert_str_eq(seen.data, splits[_i][1]);
    text_free(&seen);
}

START_TEST(no_word_is_read_past_the_end)
{
    struct option_parser parser = split("-o beyond");
    parser.end = parser.words + 1;
    struct option_word word;
    ck_assert(option_next(&parser, &word) && word.spec && !word.value);
    ck_assert(!option_next(&parser, &word));
}

START_TEST(a_table_may_exclude_options_and_accept_underscores)
{
    struct option_table other = {specs, COUNT_OF(specs), OPTION_BIT(2), true};
    ck_assert_ptr_eq(option_find(&other, "--max_jobs=1"), &specs[1]);
    ck_assert_ptr_null(option_find(&other, "-_max-jobs"));
    ck_assert_ptr_null(option_find(&other, "-q"));
    ck_assert_str_eq(option_suggest(&other, "quite", "").text, "");
    ck_assert_str_eq(option_suggest(&table, "quite", "").text, " (did you mean 'quiet'?)");
}

START_TEST(every_type_is_stored)
{
    ck_assert_msg(parse("-q -o out --path /p --item a --item b --level high --lanes off --mode 640 "
                        "--time 1.5m --size 1g --max-jobs 8 --seed 18446744073709551615 "
                        "--decimal .5 --real 1e3 --number -2.5 --top 1e2"),
                  "%s", error.message);
    ck_assert(values.quiet && values.off && values.level == 2 && values.mode == 0640);
    ck_assert_str_eq(values.output, "out");
    ck_assert_str_eq(values.path, "/p");
    ck_assert_str_eq(values.list.data, "ab");
    ck_assert(values.time == 90 && values.size == GIB && values.jobs == 8);
    ck_assert(values.seed == UINT64_MAX && values.decimal == 0.5 && values.real == 1000);
    ck_assert(values.number == -2.5 && values.top == 100);
    text_free(&values.list);
}

static const char *const mistakes[][2] = {
    {"--quiet=1", "--quiet takes no value"},
    {"--output", "-o needs a value: -o FILE"},
    {"--outptu=x", "unknown option '--outptu=x' (did you mean '--output'?)"},
    {"--levle", "unknown option '--levle'"},
    {"--item=", "an empty item"},
    {"--level lo", "--level takes one of low|mid|high, not 'lo'"},
    {"--lanes yes", "--lanes takes one of on|off, not 'yes'"},
    {"--mode 1000", "--mode takes an octal mode, such as 660, not '1000'"},
    {"--mode=", "--mode takes an octal mode, such as 660, not ''"},
    {"--time 1w", "--time takes a duration, such as 90s, 15m, 12h or 30d, not '1w'"},
    {"--time 36501d", "--time: it must be at most 100 years"},
    {"--size big", "--size takes a size, such as 512M or 1.5G, not 'big'"},
    {"--size 1023", "--size: it must be at least 1.0 KiB"},
    {"--size 1.1G", "--size: it must be at most 1.0 GiB"},
    {"--max-jobs 0", "--max-jobs takes a whole number from 1 to 8, not '0'"},
    {"--max-jobs 9", "--max-jobs takes a whole number from 1 to 8, not '9'"},
    {"--seed -1", "--seed takes a whole number, not '-1'"},
    {"--seed 18446744073709551616", "--seed takes a whole number, not '18446744073709551616'"},
    {"--decimal 1e1", "--decimal takes a number from 0 to 100, not '1e1'"},
    {"--real 1e999", "--real takes a number, not '1e999'"},
    {"--real +1", "--real takes a number, not '+1'"},
    {"--number -6", "--number takes a degree of frost, not '-6'"},
    {"--number 0x1", "--number takes a degree of frost, not '0x1'"},
    {"--top 1.5", "--top takes a whole number, 1 or more, not '1.5'"},
    {"--top 1e16", "--top takes a whole number, 1 or more, not '1e16'"},
};

START_TEST(a_mistake_is_explained)
{
    ck_assert(!parse(mistakes[_i][0]));
    ck_assert_int_eq(error.kind, ERROR_INVALID);
    ck_assert_str_eq(error.message, mistakes[_i][1]);
    text_free(&values.list);
}

START_TEST(a_value_from_a_file_is_checked_alike)
{
    ck_assert(option_store_text(&specs[1], "3", &values.jobs, &error) && values.jobs == 3);
    ck_assert(!option_store_text(&specs[1], "3.0", &values.jobs, &error));
    ck_assert_str_eq(error.message, "'3.0' is not a whole number from 1 to 8");

    char path[PATH_MAX + 1] = {0};
    memset(path, 'x', PATH_MAX);
    const struct option_spec *spec = option_find(&table, "--path");
    ck_assert(option_store_text(spec, path + 1, values.path, &error));
    ck_assert_str_eq(values.path, path + 1);
    ck_assert(!option_store_text(spec, path, values.path, &error));
    ck_assert_str_eq(error.message, "the value is too long");
}

static void expect_help(int width, const char *expected)
{
    char *help = NULL;
    size_t size;
    FILE *stream = open_memstream(&help, &size);
    ck_assert_ptr_nonnull(stream);
    option_print_help(&table, width, stream);
    ck_assert_int_eq(fclose(stream), 0);
    ck_assert_str_eq(help, expected);
    free(help);
}

START_TEST(the_help_is_aligned)
{
    expect_help(0, "\nMain:\n"
                   "  -o FILE       one\n"
                   "                two\n"
                   "* --max-jobs N  at once\n"
                   "  --quiet       say less\n");
    expect_help(9, "\nMain:\n"
                   "  -o FILE   one\n"
                   "            two\n"
                   "* --max-jobs N at once\n"
                   "  --quiet   say less\n");
}

Suite *unit_suite(void)
{
    Suite *suite = suite_create("option");
    TCase *tests = tcase_create("option");
    tcase_add_loop_test(tests, words_are_split, 0, COUNT_OF(splits));
    tcase_add_test(tests, no_word_is_read_past_the_end);
    tcase_add_test(tests, a_table_may_exclude_options_and_accept_underscores);
    tcase_add_test(tests, every_type_is_stored);
    tcase_add_loop_test(tests, a_mistake_is_explained, 0, COUNT_OF(mistakes));
    tcase_add_test(tests, a_value_from_a_file_is_checked_alike);
    tcase_add_test(tests, the_help_is_aligned);
    suite_add_tcase(suite, tests);
    return suite;
}
