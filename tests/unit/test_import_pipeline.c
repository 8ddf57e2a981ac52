/* Imports larger graphs, compares them with a plain in-memory reference, and tests the limits. */
#include <dirent.h>
#include <inttypes.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/util.h"
#include "storage/graph/ids.h"
#include "tests/unit/test_import_support.h"

enum naming {
    NAMES_SMALL,
    NAMES_SPARSE,
    NAMES_TEXT,
    NAMINGS,
};

/* A graph whose id indexes are 0 to vertices - 1. */
struct model {
    id_index_t vertices;
    size_t count;
    struct arc *edges;
    enum naming naming;
    bool weighted;
};

/* In every naming, the ids rise with the id index. */
static void print_id(struct text *text, const struct model *model, id_index_t id_index)
{
    if (model->naming == NAMES_TEXT) {
        text_printf(text, "name/%07u%.*s", id_index, (int)(id_index % 4), "xyz");
    } else if (model->naming == NAMES_SPARSE && id_index > 5) {
        text_printf(text, "%" PRIu64, (uint64_t)id_index << 44 | util_mix(id_index) >> 20);
    } else {
        text_printf(text, "%u", 3 * id_index);
    }
}

static void import_model(struct trial *trial, const struct model *model)
{
    struct text edges = {0};
    struct text vertices = {0};
    for (size_t i = 0; i < model->count; i++) {
        print_id(&edges, model, model->edges[i].owner);
        text_append_string(&edges, " ");
        print_id(&edges, model, model->edges[i].neighbor);
        if (model->weighted) {
            text_printf(&edges, " %.17g", model->edges[i].weight);
        }
        text_append_string(&edges, "\n");
    }
    for (id_index_t id_index = model->vertices; id_index-- > 0;) {
        print_id(&vertices, model, id_index);
        text_append_string(&vertices, "\n");
    }
    trial_import(trial, edges.data, vertices.data);
    text_free(&edges);
    text_free(&vertices);
}

static void expect_ids(const struct trial *trial, const struct model *model)
{
    struct error error;
    struct ids *ids = ids_open(trial->folder, &error);
    ck_assert_uint_eq(ids_count(ids), model->vertices);
    struct text stored = {0};
    struct text expected = {0};
    size_t *ends = calloc(model->vertices, sizeof *ends);
    ck_assert(ids_read_names(ids, 0, model->vertices, &stored, ends, &error));
    for (id_index_t id_index = 0; id_index < model->vertices; id_index++) {
        print_id(&expected, model, id_index);
    }
    ck_assert(stored.data && expected.data && strcmp(stored.data, expected.data) == 0);
    free(ends);
    text_free(&expected);
    text_free(&stored);
    ids_release(ids);
}

static void expect_side(const struct trial *trial, const struct model *model, enum side side)
{
    bool directed = trial->options.hints.direction != IMPORT_UNDIRECTED;
    struct arc *expected = calloc(2 * model->count + 1, sizeof *expected);
    size_t count = 0;
    for (size_t i = 0; i < model->count; i++) {
        struct arc edge = model->edges[i];
        if (side == SIDE_OUT) {
            expected[count++] = edge;
        }
        if (side == SIDE_IN || (!directed && edge.owner != edge.neighbor)) {
            expected[count++] = (struct arc){edge.neighbor, edge.owner, edge.weight};
        }
    }
    qsort(expected, count, sizeof *expected, arc_compare);
    size_t kept = 0;
    uint64_t edges = 0;
    enum import_duplicates rule = trial->options.hints.duplicates;
    for (size_t i = 0, end = 0; i < count; i = end) {
        struct arc arc = expected[i];
        long double sum = 0;
        for (; end < count && expected[end].owner == arc.owner &&
               expected[end].neighbor == arc.neighbor;
             end++) {
            sum += expected[end].weight;
        }
        arc.weight = rule == IMPORT_SUM             ? (double)sum
                     : rule == IMPORT_KEEP_GREATEST ? expected[end - 1].weight
                                                    : arc.weight;
        edges += directed || arc.owner <= arc.neighbor;
        expected[kept++] = arc;
    }
    ck_assert_uint_eq(trial->report.facts.entries, kept);
    ck_assert_uint_eq(trial->report.records, model->count);
    ck_assert_uint_eq(trial->report.duplicates, model->count - edges);
    struct arc *stored = trial_arcs(trial, side);
    for (size_t i = 0; i < kept; i++) {
        if (arc_compare(&stored[i], &expected[i]) != 0) {
            ck_abort_msg("entry %zu of side %d differs", i, side);
        }
    }
    free(stored);
    free(expected);
}

static void expect_model(struct trial *trial, const struct model *model)
{
    import_model(trial, model);
    expect_ids(trial, model);
    expect_side(trial, model, SIDE_OUT);
    if (trial->options.hints.direction != IMPORT_UNDIRECTED) {
        expect_side(trial, model, SIDE_IN);
    }
}

static double random_weight(enum weight_type type, uint64_t *seed)
{
    uint64_t bits = util_random(seed);
    switch (type) {
    case WEIGHT_NONE:
        return 1;
    case WEIGHT_F32:
        return (double)(bits % 4096) / 8 - 256;
    case WEIGHT_F64:
        return (double)(bits % ((uint64_t)1 << 40)) / 1024 - 4e8; /* sums fit a long double */
    default:
        return (double)(bits >> (64 - 8 * facts_weight_size(type)));
    }
}

/* Targets are skewed towards the low id indexes. */
static struct model random_model(id_index_t vertices, size_t count, enum weight_type type,
                                 uint64_t seed)
{
    struct model model = {vertices, count, calloc(count, sizeof(struct arc)), NAMES_SMALL,
                          type != WEIGHT_NONE};
    for (size_t i = 0; i < count; i++) {
        model.edges[i].owner = (id_index_t)(util_random(&seed) % vertices);
        model.edges[i].neighbor = (id_index_t)(util_random(&seed) % vertices) >> i % 8;
        model.edges[i].weight = random_weight(type, &seed);
    }
    return model;
}

/* A grid whose id indexes are scattered by a multiplier that is coprime to the number of
 * vertices. */
static struct model grid_model(id_index_t width, id_index_t height)
{
    struct model model = {.vertices = width * height};
    model.edges = calloc(2 * (size_t)model.vertices, sizeof(struct arc));
    for (uint64_t at = 0; at < model.vertices; at++) {
        const uint64_t next[] = {(at + 1) % width ? at + 1 : UINT64_MAX, at + width};
        for (size_t i = 0; i < COUNT_OF(next); i++) {
            if (next[i] < model.vertices) {
                model.edges[model.count++] =
                    (struct arc){(id_index_t)(at * 7919 % model.vertices),
                                 (id_index_t)(next[i] * 7919 % model.vertices), 1};
            }
        }
    }
    return model;
}

START_TEST(random_graphs_equal_the_reference)
{
    uint64_t seed = (uint64_t)_i;
    id_index_t vertices = 1 + (id_index_t)(util_random(&seed) % (_i % 5 ? 30000 : 9));
    struct model model =
        random_model(vertices, 1 + util_random(&seed) % 60000, (enum weight_type)(_i % 6), seed);
    model.naming = (enum naming)(_i / 6 % NAMINGS);
    struct trial trial = {.options.threads = 1 + (unsigned)(util_random(&seed) % 4)};
    trial.options.hints.direction = _i / 18 ? IMPORT_UNDIRECTED : IMPORT_DIRECTED;
    trial.options.hints.duplicates = (enum import_duplicates)(util_random(&seed) % 3);
    expect_model(&trial, &model);
    free(model.edges);
}

START_TEST(ids_that_exceed_memory_go_to_disk)
{
    struct model model = random_model(_i ? 300000 : 600000, 500000, WEIGHT_U8, 11);
    model.naming = _i ? NAMES_TEXT : NAMES_SPARSE;
    struct trial trial = {0};
    expect_model(&trial, &model);
    free(model.edges);
}

START_TEST(an_unlisted_vertex_is_found_among_ids_on_disk)
{
    struct text vertices = {0};
    struct text edges = {0};
    for (unsigned i = 0; i < 300000; i++) {
        text_printf(&vertices, "vertex-%u\n", i);
        text_printf(&edges, "vertex-%u vertex-%u\n", i, i == (_i ? 299000 : 7) ? 777777 : i / 2);
    }
    struct trial trial = {0};
    trial_prepare(&trial, edges.data, edges.length, vertices.data);
    trial_expect_error(&trial, ERROR_INVALID,
                       _i ? "line 299001: the vertex 'vertex-777777' is not in vertices"
                          : "line 8: the vertex 'vertex-777777' is not in vertices");
    text_free(&edges);
    text_free(&vertices);
}

START_TEST(sums_are_exact_and_repeats_can_be_refused)
{
    struct trial sum = {.options.hints = {.duplicates = IMPORT_SUM}};
    trial_import(&sum, "a b 1e300\na b 0.5\na b -1e300\nb c -2\nb c -0.25\nc a 3\nc a -3\n", NULL);
    trial_expect_graph(&sum, "a b c | a>b:0.5 b>c:-2.25 c>a:0");

    static const struct {
        struct import_hints hints;
        const char *edges;
        const char *message;
    } refusals[] = {
        {{.duplicates = IMPORT_SUM}, "1 2 1e308\n1 2 1e308\n", "from '1' to '2' add up to more"},
        {{.duplicates = IMPORT_REFUSE}, "a b\nc b\nb a\nc b\n", "from 'c' to 'b' is given 2 times"},
        {{.duplicates = IMPORT_REFUSE, .direction = IMPORT_UNDIRECTED},
         "1 1\n1 2\n5 5\n5 5\n5 5\n",
         "from '5' to '5' is given 3 times"},
    };
    for (size_t i = 0; i < COUNT_OF(refusals); i++) {
        struct trial trial = {.options.hints = refusals[i].hints};
        trial_prepare(&trial, refusals[i].edges, strlen(refusals[i].edges), NULL);
        trial_expect_error(&trial, ERROR_INVALID, refusals[i].message);
    }
    struct trial simple = {.options.hints = {.duplicates = IMPORT_REFUSE}};
    trial_import(&simple, "1 2 7\n2 1\t8\n2 2 9\n", NULL);
    trial_expect_graph(&simple, "1 2 | 1>2:7 2>1:8 2>2:9");
}

START_TEST(a_hub_and_a_repeated_edge_may_each_exceed_memory)
{
    struct model model = random_model(100000, 600000, _i ? WEIGHT_F64 : WEIGHT_U32, 7);
    for (size_t i = 0; i < model.count; i++) {
        model.edges[i].neighbor = 4;
        model.edges[i].owner = i % 2 ? model.edges[i].owner : 9;
    }
    struct trial trial = {.options.hints.direction = _i ? IMPORT_UNDIRECTED : IMPORT_DIRECTED};
    trial.options.hints.duplicates = _i ? IMPORT_SUM : IMPORT_KEEP_LEAST;
    expect_model(&trial, &model);
    free(model.edges);
}

START_TEST(skewed_graphs_are_numbered_by_falling_degree)
{
    struct model model = _i ? random_model(20000, 40000, WEIGHT_NONE, 3)
                            : random_model(200, 1000000, WEIGHT_NONE, 3);
    struct trial trial = {0};
    import_model(&trial, &model);
    ck_assert_int_eq(trial.report.facts.order, ORDER_DEGREE);
    vertex_t *numbers = trial_numbers(&trial);
    /* For each vertex number, the negated degree and then the id index. These keys must rise. */
    struct arc *keys = calloc(model.vertices, sizeof *keys);
    for (id_index_t id_index = 0; id_index < model.vertices; id_index++) {
        keys[numbers[id_index]] = (struct arc){UINT32_MAX, id_index, 0};
    }
    for (size_t i = 0; i < model.count; i++) {
        keys[numbers[model.edges[i].owner]].owner--;
        keys[numbers[model.edges[i].neighbor]].owner--;
    }
    for (vertex_t vertex = 1; vertex < model.vertices; vertex++) {
        ck_assert_int_lt(arc_compare(&keys[vertex - 1], &keys[vertex]), 0);
    }
    free(keys);
    free(numbers);
    free(model.edges);
}

START_TEST(even_degrees_alone_do_not_make_a_road)
{
    struct model model = grid_model(150, 150);
    for (size_t i = 0; i < model.count; i++) {
        model.edges[i].neighbor = (id_index_t)(util_mix(i) % model.vertices);
    }
    struct trial trial = {0};
    expect_model(&trial, &model);
    ck_assert_int_eq(trial.report.facts.order, ORDER_DEGREE);
    free(model.edges);
}

START_TEST(neighbors_in_grids_and_paths_get_near_numbers)
{
    struct model model = _i ? grid_model(400, 400) : grid_model(5000, 1);
    struct trial trial = {0};
    expect_model(&trial, &model);
    ck_assert_int_eq(trial.report.facts.order, ORDER_TRAVERSAL);
    vertex_t *numbers = trial_numbers(&trial);
    size_t near = 0;
    for (size_t i = 0; i < model.count; i++) {
        int64_t gap = (int64_t)numbers[model.edges[i].owner] - numbers[model.edges[i].neighbor];
        near += llabs(gap) < 64;
    }
    ck_assert_uint_gt(near, model.count * 3 / 4);
    free(numbers);
    free(model.edges);
}

/* Covers every file's name and bytes, in any order of files. */
static uint64_t digest_folder(const char *path)
{
    uint64_t digest = 0;
    DIR *folder = opendir(path);
    ck_assert_ptr_nonnull(folder);
    for (const struct dirent *entry; (entry = readdir(folder));) {
        char file_name[PATH_MAX];
        snprintf(file_name, sizeof file_name, "%s/%s", path, entry->d_name);
        uint64_t hash = 0;
        for (const char *at = entry->d_name; *at; at++) {
            hash = util_mix(hash + (uint64_t)*at);
        }
        FILE *file = fopen(file_name, "rb");
        ck_assert_ptr_nonnull(file);
        for (int byte; (byte = getc_unlocked(file)) != EOF;) {
            hash = util_mix(hash + (uint64_t)byte + 1);
        }
        fclose(file);
        digest += hash;
    }
    closedir(folder);
    return digest;
}

START_TEST(the_files_do_not_depend_on_threads_or_memory)
{
    /* In the least memory, part of the grid's lists is searched from the scratch file. */
    struct model model = _i ? grid_model(600, 600) : random_model(50000, 400000, WEIGHT_U8, 5);
    model.naming = _i ? NAMES_SMALL : NAMES_SPARSE;
    struct trial small = {.options.threads = 1};
    struct trial large = {.options = {.threads = 5, .memory = GIB}};
    import_model(&small, &model);
    import_model(&large, &model);
    ck_assert_uint_eq(digest_folder(small.folder), digest_folder(large.folder));
    free(model.edges);
}

static void prepare_scattered(struct trial *trial, unsigned count, uint64_t vertices)
{
    struct text text = {0};
    for (unsigned i = 0; i < count; i++) {
        text_printf(&text, "%" PRIu64 " %" PRIu64 "\n", util_mix(i % vertices),
                    util_mix(util_mix(i) % vertices));
    }
    trial_prepare(trial, text.data, text.length, NULL);
    text_free(&text);
}

START_TEST(too_many_vertices_give_the_need_and_the_limit)
{
    struct trial trial = {0};
    prepare_scattered(&trial, 1000000, 2000000);
    trial_expect_error(&trial, ERROR_QUOTA, "MiB and the limit is 12");
    trial.options.memory = 32 * MIB;
    ck_assert_msg(trial_run(&trial), "%s", trial.error.message);
}

struct watch {
    struct trial *trial;
    const char *cancel_in; /* a phase, or NULL */
    _Atomic bool over;
    uint64_t peak;
    bool moved_back;
};

static void *watch_import(void *argument)
{
    struct watch *watch = argument;
    struct import_control *control = &watch->trial->control;
    for (unsigned last = 0; !watch->over; sched_yield()) {
        const char *phase = control->phase;
        unsigned permille = control->permille;
        uint64_t in_use = memory_in_use();
        watch->peak = MAX(watch->peak, in_use);
        watch->moved_back |= permille < last;
        last = permille;
        if (phase && watch->cancel_in && strcmp(phase, watch->cancel_in) == 0) {
            control->cancel = true;
        }
    }
    return NULL;
}

START_TEST(memory_is_bounded_and_returned_whenever_cancel_comes)
{
    static const char *const phases[] = {NULL, "reading", "counting", "sorting", "writing"};
    struct trial trial = {0};
    prepare_scattered(&trial, 1000000, 50000);
    uint64_t before = memory_in_use();
    struct watch watch = {.trial = &trial, .cancel_in = phases[_i]};
    pthread_t thread;
    ck_assert_int_eq(pthread_create(&thread, NULL, watch_import, &watch), 0);
    bool ok = trial_run(&trial);
    watch.over = true;
    pthread_join(thread, NULL);
    /* On a busy machine the watcher may miss a phase, or see the last one too late. */
    ck_assert(ok || (trial.control.cancel && trial.error.kind == ERROR_CONFLICT));
    ck_assert_uint_le(watch.peak, before + IMPORT_MIN_MEMORY);
    ck_assert(!watch.moved_back);
    ck_assert_uint_eq(memory_in_use(), before);

    trial.control.cancel = true;
    trial_expect_error(&trial, ERROR_CONFLICT, "cancelled");
}

START_TEST(a_full_disk_or_few_descriptors_give_an_error)
{
    struct trial trial = {0};
    prepare_scattered(&trial, 100000, 20000);
    uint64_t before = memory_in_use();
    int resource = _i ? RLIMIT_NOFILE : RLIMIT_FSIZE;
    struct rlimit usual;
    ck_assert_int_eq(getrlimit(resource, &usual), 0);
    signal(SIGXFSZ, SIG_IGN);
    unsigned failures = 0;
    for (rlim_t limit = _i ? 4 : 100 * KIB;; limit += _i ? 1 : 300 * KIB, failures++) {
        setrlimit(resource, &(struct rlimit){limit, usual.rlim_max});
        bool ok = trial_run(&trial);
        setrlimit(resource, &usual);
        ck_assert_uint_eq(memory_in_use(), before);
        if (ok) {
            break;
        }
        ck_assert_msg(trial.error.kind == ERROR_IO, "%s", trial.error.message);
    }
    ck_assert_uint_ge(failures, 3);
    ck_assert_uint_eq(trial.report.records, 100000);
}

Suite *unit_suite(void)
{
    TCase *tests = tcase_create("pipeline");
    tcase_add_loop_test(tests, random_graphs_equal_the_reference, 0, 36);
    tcase_add_loop_test(tests, ids_that_exceed_memory_go_to_disk, 0, 2);
    tcase_add_loop_test(tests, an_unlisted_vertex_is_found_among_ids_on_disk, 0, 2);
    tcase_add_test(tests, sums_are_exact_and_repeats_can_be_refused);
    tcase_add_loop_test(tests, a_hub_and_a_repeated_edge_may_each_exceed_memory, 0, 2);
    tcase_add_loop_test(tests, skewed_graphs_are_numbered_by_falling_degree, 0, 2);
    tcase_add_test(tests, even_degrees_alone_do_not_make_a_road);
    tcase_add_loop_test(tests, neighbors_in_grids_and_paths_get_near_numbers, 0, 2);
    tcase_add_loop_test(tests, the_files_do_not_depend_on_threads_or_memory, 0, 2);
    tcase_add_test(tests, too_many_vertices_give_the_need_and_the_limit);
    tcase_add_loop_test(tests, memory_is_bounded_and_returned_whenever_cancel_comes, 0, 5);
    tcase_add_loop_test(tests, a_full_disk_or_few_descriptors_give_an_error, 0, 2);
    Suite *suite = suite_create("import pipeline");
    suite_add_tcase(suite, tests);
    return suite;
}
