/* What the import makes of each kind of input. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "base/size.h"
#include "base/util.h"
#include "storage/import/text/field.h"
#include "tests/unit/test_import_support.h"

#define BOM "\xef\xbb\xbf"

static const struct {
    const char *edges;
    const char *graph;
    const char *vertices;
    const char *format;
} accepted[] = {
    {.edges = BOM "# a\r\n% b\r\n\r\n 30\t7 \r\n\t\n7  1412", "7 30 1412 | 7>1412 30>7"},
    {.edges = "5 5\r", "5 | 5>5"},
    {.edges = "7 900000000\n900000000 18446744073709551615\n0 7\n",
     "0 7 900000000 18446744073709551615 | 0>7 7>900000000 900000000>18446744073709551615"},
    {.edges = "9 18446744073709551616\n", "18446744073709551616 9 | 9>18446744073709551616"},
    {.edges = "10 9\n7 007\n", "007 10 7 9 | 10>9 7>007"},
    {.edges = "2 -1\n+2 2\n", "+2 -1 2 | +2>2 2>-1"},
    {.edges = "ann bob 2\nbob cy 3\n", "ann bob cy | ann>bob:2 bob>cy:3"},
    {.edges = "\xc3\xa9 z\nabcdefghi abcdefgh\n",
     "abcdefgh abcdefghi z \xc3\xa9 | abcdefghi>abcdefgh \xc3\xa9>z"},
    {.edges = "node1 node2\nnode2 end\n", "end node1 node2 | node1>node2 node2>end"},
    {.edges = "ann bob\n1 2\n", "1 2 ann bob | 1>2 ann>bob"},
    {.edges = "1 2 .5\n2 3 -25e-2\n3 1 +4.\n1 1 -0\n", "1 2 3 | 1>1:0 1>2:0.5 2>3:-0.25 3>1:4"},
    {.edges = "1 2 5\n1 2 -3\n1 2 -2\n2 1 9\n", "1 2 | 1>2:-3 2>1:9"},
    {.edges = "1 2\n", "1 2 5 | 1>2", .vertices = "# ids\n5\n2\n1"},
    {.edges = "10 2\n", "10 2 x | 10>2", .vertices = "10\n2\nx\n"},
    {.edges = "", "4 |", .vertices = "4\n"},
    {.edges = "# x\n1 2 3\n\n3 4\n9", "1 2 3 4 9 | 1>2 1>3 3>4", .format = "adjacency"},
    {.edges = "1 1e5\n2 #x\n", "#x 1 1e5 2 | 1>1e5 2>#x", .format = "edgelist"},
    {.edges = "1.1 1.2\n", "1.1 1.2 | 1.1>1.2"},
    {.edges = "US NA\nNA 1\n", "1 NA US | NA>1 US>NA"},
    {.edges = "1 2\t3\n", "1 2 | 1>2:3"},
    {.edges = "0,0 0,1\n", "0,0 0,1 | 0,0>0,1", .format = "edgelist"},
};

START_TEST(good_input_gives_its_graph)
{
    struct trial trial = {.options.hints.format = accepted[_i].format};
    trial_import(&trial, accepted[_i].edges, accepted[_i].vertices);
    trial_expect_graph(&trial, accepted[_i].graph);
    ck_assert_str_eq(trial.report.format, accepted[_i].format ? accepted[_i].format : "edgelist");
    ck_assert_str_eq(trial.report.compression, "none");
    ck_assert_uint_eq(trial.control.permille, 1000);
}

/* The size is the literal's, so an input may hold a NUL. */
#define INPUT(text) .edges = (text), .size = sizeof(text) - 1

static const struct {
    const char *edges;
    size_t size;
    const char *message;
    const char *vertices;
    const char *format;
} refused[] = {
    {INPUT(""), "edges has no vertices"},
    {INPUT(BOM "# nothing\n\n"), "edges has no vertices"},
    {INPUT("1 2\n2\n3 4\n"), "edges, line 2: found 1 column, but line 1 has 2"},
    {INPUT("#\n1 2\n2 3 4\n"), "line 3: found 3 columns, but line 2 has 2"},
    {INPUT("1 2 1\n2 3"), "line 2: found 2 columns"},
    {INPUT("1 2 3 4\n"), "line 1: expected 'source target [weight]' but found 4"},
    {INPUT("1 2 nan\n"), "line 1: the weight 'nan'"},
    {INPUT("1 2 -inf\n"), "the weight '-inf'"},
    {INPUT("1 2 1e999\n"), "the weight '1e999'"},
    {INPUT("1 2 0x10\n"), "the weight '0x10'"},
    {INPUT("1 2 1e\n"), "the weight '1e'"},
    {INPUT("1 2 -.\n"), "the weight '-.'"},
    {INPUT(BOM "a b\nb caf\xe9\n"), "line 2: this line is not valid UTF-8"},
    {INPUT(BOM "a \xc0\x80\n"), "not valid UTF-8"},
    {INPUT(BOM "a \xed\xa0\x80\n"), "not valid UTF-8"},
    {INPUT(BOM "a \xf4\x90\x80\x80\n"), "not valid UTF-8"},
    {INPUT("1 2\n" BOM "2 3\n"), "line 2: the id '???2' begins with a byte order mark"},
    {INPUT("1 2\n3 \0\n"), "line 2: a NUL byte"},
    {INPUT("1 2\n# x\r2 3\n"), "line 2: the id '?2' holds a carriage return"},
    {INPUT("1 2\n2 3\n4\n"), "edges, line 2: the vertex '3' is not in vertices", "1\n2\n"},
    {INPUT("1 2\n1 x\n"), "line 2: the vertex 'x' is not", "1\n2\n"},
    {INPUT("1 99999999999\n"), "line 1: the vertex '99999999999' is not", "1\n"},
    {INPUT("1 2\n"), "vertices, line 2: a vertex file must have one id", "1\n2 3\n"},
    {INPUT("1 2 # x\n"), "line 1: a comment must", .format = "adjacency"},
    {INPUT("1 2\n"), "the formats are mtx, ", .format = "xls"},
    {INPUT("1 2\n99999 1e+05\n"), "line 2: the id '1e+05' is not a plain whole number"},
    {INPUT("1 2.0\n2 1.0\n"), "line 1: the id '2.0'"},
    {INPUT("1 2\n2 1,000\n"), "the id '1,000'"},
    {INPUT("1 2\n2 1.000.000\n"), "the id '1.000.000'"},
    {INPUT("1 2\n2 1\u00a0000\n"), "the id '1??000'"},
    {INPUT("1 2\n\uff12 3\n"), "line 2: the id"},
    {INPUT("1 2\nNA 3\n"), "the id 'NA'"},
    {INPUT("1 2\n#N/A\t3\n"), "line 2: '#N/A' is a spreadsheet's error"},
    {INPUT("#cats #dogs\nann #cats\n"), "line 2: the id '#cats' begins like a comment"},
    {INPUT("ann bob\nbob New York\n"), "an id cannot hold a space"},
    {INPUT("digraph {\n"), "DOT"},
    {INPUT("<?xml version='1.0'?>\n"), "XML"},
    {INPUT("{\"a\": 1}\n"), "JSON"},
    {INPUT("AdjacencyGraph\n2\n1\n"), "format ligra", .format = "adjacency"},
    {INPUT("\x28\xb5\x2f\xfd x"), "zstd"},
    {INPUT("BZh91AY&SY x"), "bzip2"},
    {INPUT("\xff\xfe\x31"), "UTF-16LE text is cut short"},
    {INPUT("\1\0\0\0\2\0\0\0"), "binary"},
};

START_TEST(bad_input_is_refused_with_its_cause)
{
    struct trial trial = {.options.hints.format = refused[_i].format};
    trial_prepare(&trial, refused[_i].edges, refused[_i].size, refused[_i].vertices);
    trial_expect_error(&trial, ERROR_INVALID, refused[_i].message);
}

static const struct {
    const char *first;
    const char *second;
    enum weight_type type;
} weight_pairs[] = {
    {"-0", "255.0", WEIGHT_U8},        {"0", "256", WEIGHT_U16},
    {"1", "65536", WEIGHT_U32},        {"1", "4294967295", WEIGHT_U32},
    {"1", "4294967296", WEIGHT_F32},   {"-1", "0.25", WEIGHT_F32},
    {"0.5", "16777217", WEIGHT_F64},   {"1", "0.1", WEIGHT_F64},
    {"4.9e-324", "1e300", WEIGHT_F64},
};

START_TEST(weights_get_the_narrowest_exact_type)
{
    /* The filler puts the two weights in different blocks. */
    struct text text = {0};
    text_printf(&text, "1 2 %s\n#%300000s\n2 3 %s\n", weight_pairs[_i].first, "",
                weight_pairs[_i].second);
    struct trial trial = {0};
    trial_import(&trial, text.data, NULL);
    ck_assert_int_eq(trial.report.facts.weight_type, weight_pairs[_i].type);
    struct arc *arcs = trial_arcs(&trial, SIDE_OUT);
    ck_assert(arcs[0].weight == strtod(weight_pairs[_i].first, NULL));
    ck_assert(arcs[1].weight == strtod(weight_pairs[_i].second, NULL));
    free(arcs);
    text_free(&text);
}

START_TEST(numbers_are_read_as_the_c_library_reads_them)
{
    uint64_t seed = 1;
    for (int i = 0; i < 50000; i++) {
        uint64_t whole = util_random(&seed);
        whole >>= util_random(&seed) % 64;
        uint64_t shape = util_random(&seed);
        char line[96] = "";
        snprintf(line, sizeof line, "%" PRIu64 " %" PRIu64 ".%" PRIu64 "e%d\n", whole,
                 whole >> shape % 32, shape >> (20 + whole % 44), (int)(shape % 61) - 30);
        const char *cursor = line;
        struct field id;
        struct field weight;
        double value;
        if (!field_next(&cursor, &id) || !id.is_number || id.number != whole ||
            !field_next(&cursor, &weight) || !field_to_real(weight, &value) ||
            value != strtod(weight.text, NULL)) {
            ck_abort_msg("misread %s", line);
        }
    }
}

static void append_gzip(struct text *packed, const char *plain, size_t size)
{
    z_stream stream = {.next_in = (unsigned char *)plain, .avail_in = (unsigned)size};
    ck_assert_int_eq(deflateInit2(&stream, 1, Z_DEFLATED, MAX_WBITS + 16, 8, 0), Z_OK);
    stream.avail_out = (unsigned)deflateBound(&stream, size);
    stream.next_out = (unsigned char *)text_reserve(packed, stream.avail_out);
    ck_assert_int_eq(deflate(&stream, Z_FINISH), Z_STREAM_END);
    text_commit(packed, stream.total_out);
    deflateEnd(&stream);
}

static struct text path_lines(unsigned count)
{
    struct text text = {0};
    for (unsigned i = 0; i < count; i++) {
        text_printf(&text, "%7u %7u\n", i, i + 1);
    }
    return text;
}

START_TEST(both_inputs_count_towards_the_size_limit)
{
    static const char edges[] = "1 2\n2 x\n";
    static const char vertices[] = "1\n2\nx\n";
    struct trial trial = {.options.max_bytes = strlen(edges) + strlen(vertices)};
    trial_import(&trial, edges, vertices);
    trial.options.max_bytes--;
    trial_expect_error(&trial, ERROR_QUOTA, "--max-decompressed");
}

START_TEST(a_graph_stops_at_its_limit_on_disk)
{
    struct text lines = {0};
    uint64_t seed = 1;
    for (unsigned i = 0; i < 200000; i++) {
        uint64_t random = util_random(&seed);
        text_printf(&lines, "%u %u 0.%u\n", i % 2000, (unsigned)(random % 2000), i);
    }
    struct trial trial = {0};
    trial_import(&trial, lines.data, NULL);
    uint64_t bytes = trial.report.facts.bytes;

    /* The less room, the earlier that is clear. */
    const struct {
        uint64_t limit;
        const char *phase;
    } cases[] = {{1000, "counting"}, {bytes / 8, "writing"}, {bytes - 1, "writing"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        trial.options.max_stored = cases[i].limit;
        trial_expect_error(&trial, ERROR_QUOTA, "disk quota");
        ck_assert_str_eq(trial.control.phase, cases[i].phase);
        char whole[64];
        snprintf(whole, sizeof whole, "at least %s", size_format(bytes).text);
        ck_assert((strstr(trial.error.message, whole) != NULL) == (i == 2));
    }
    trial.options.max_stored = bytes;
    ck_assert_msg(trial_run(&trial), "%s", trial.error.message);
    text_free(&lines);
}

START_TEST(gzip_is_read_whole_or_refused)
{
    struct text plain = path_lines(100000);
    struct text packed = {0};
    append_gzip(&packed, plain.data, 1001);
    append_gzip(&packed, plain.data + 1001, plain.length - 1001);
    struct trial trial = {0};
    trial_prepare(&trial, packed.data, packed.length, NULL);
    ck_assert(trial_run(&trial));
    ck_assert_str_eq(trial.report.compression, "gzip");
    ck_assert_uint_eq(trial.report.facts.edges, 100000);
    ck_assert_uint_eq(trial.report.facts.vertices, 100001);

    const size_t cuts[] = {2, 50, packed.length / 2, packed.length - 8, packed.length - 1};
    for (size_t i = 0; i < COUNT_OF(cuts); i++) {
        trial_prepare(&trial, packed.data, cuts[i], NULL);
        trial_expect_error(&trial, ERROR_INVALID, "edges: the gzip data is cut short");
    }
    text_append_string(&packed, "1 2\n");
    trial_prepare(&trial, packed.data, packed.length, NULL);
    trial_expect_error(&trial, ERROR_INVALID, "damaged");
    packed.data[packed.length - 10] ^= 1;
    trial_prepare(&trial, packed.data, packed.length - 4, NULL);
    trial_expect_error(&trial, ERROR_INVALID, "damaged");
    text_free(&packed);
    text_free(&plain);
}

START_TEST(the_first_bad_line_is_reported_by_any_number_of_threads)
{
    /* Lines take 16 bytes, so the first fault ends a block and the others begin the next ones. */
    struct text text = path_lines(100000);
    for (size_t line = 32767; line < 100000; line += line % 2 ? 1 : 16384) {
        memset(text.data + line * 16, ' ', 8);
    }
    struct trial trial = {.options = {.threads = 1 + (unsigned)_i, .memory = 64 * MIB}};
    trial_prepare(&trial, text.data, text.length, NULL);
    trial_expect_error(&trial, ERROR_INVALID, "edges, line 32768: found 1 column");
    text_free(&text);
}

START_TEST(a_late_name_makes_all_ids_text_but_a_spoilt_number_is_refused)
{
    struct text text = path_lines(100000);
    text_append_string(&text, "0 end");
    struct trial trial = {0};
    trial_import(&trial, text.data, NULL);
    ck_assert_int_eq(trial.report.facts.id_type, ID_TEXT);
    ck_assert_uint_eq(trial.report.facts.vertices, 100002);
    ck_assert_uint_eq(trial.report.records, 100001);

    text_append_string(&text, "\n0 1e+05");
    trial_prepare(&trial, text.data, text.length, NULL);
    trial_expect_error(&trial, ERROR_INVALID, "line 100002: the id '1e+05'");
    text_free(&text);
}

START_TEST(an_adjacency_line_may_be_longer_than_a_block)
{
    struct text text = {0};
    text_append_string(&text, "0 1\n7");
    for (unsigned i = 0; i < 150000; i++) {
        text_printf(&text, " %u", i);
    }
    struct trial trial = {.options.hints.format = "adjacency"};
    trial_import(&trial, text.data, NULL);
    ck_assert_uint_eq(trial.report.facts.vertices, 150000);
    ck_assert_uint_eq(trial.report.facts.max_degree, 150000);
    ck_assert_uint_eq(trial.report.records, 150001);

    text_append_string(&text, "\n1 a\rb\n");
    trial_prepare(&trial, text.data, text.length, NULL);
    trial_expect_error(&trial, ERROR_INVALID, "line 3: the id");
    trial.options.hints.format = NULL;
    trial_expect_error(&trial, ERROR_INVALID, "line 2: the line is far too long");
    text_free(&text);
}

START_TEST(ids_may_be_long_up_to_a_limit)
{
    struct text text = {0};
    text_printf(&text, "%065535d %065535d\n", 2, 1);
    struct trial trial = {0};
    trial_import(&trial, text.data, NULL);
    struct text expected = {0};
    text_printf(&expected, "%065535d %065535d | %065535d>%065535d", 1, 2, 2, 1);
    trial_expect_graph(&trial, expected.data);
    text_printf(&text, "a %065536d\n", 1);
    trial_prepare(&trial, text.data, text.length, NULL);
    trial_expect_error(&trial, ERROR_INVALID, "is longer than 65535 bytes");
    text_free(&expected);
    text_free(&text);
}

Suite *unit_suite(void)
{
    TCase *tests = tcase_create("input");
    tcase_add_loop_test(tests, good_input_gives_its_graph, 0, COUNT_OF(accepted));
    tcase_add_loop_test(tests, bad_input_is_refused_with_its_cause, 0, COUNT_OF(refused));
    tcase_add_loop_test(tests, weights_get_the_narrowest_exact_type, 0, COUNT_OF(weight_pairs));
    tcase_add_test(tests, numbers_are_read_as_the_c_library_reads_them);
    tcase_add_test(tests, both_inputs_count_towards_the_size_limit);
    tcase_add_test(tests, a_graph_stops_at_its_limit_on_disk);
    tcase_add_test(tests, gzip_is_read_whole_or_refused);
    tcase_add_loop_test(tests, the_first_bad_line_is_reported_by_any_number_of_threads, 0, 4);
    tcase_add_test(tests, a_late_name_makes_all_ids_text_but_a_spoilt_number_is_refused);
    tcase_add_test(tests, an_adjacency_line_may_be_longer_than_a_block);
    tcase_add_test(tests, ids_may_be_long_up_to_a_limit);
    Suite *suite = suite_create("import");
    suite_add_tcase(suite, tests);
    return suite;
}
