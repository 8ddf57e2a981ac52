/* Tests that lists, ids and results read back as they were written, with lists decoded at every
 * SIMD level. */
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "storage/format/codec.h"
#include "storage/format/pack.h"
#include "storage/format/page.h"
#include "storage/graph/lists.h"
#include "storage/graph/verify.h"
#include "storage/result/result.h"
#include "tests/unit/sample.h"

static struct budget budget = {.limit = GIB};
static struct error error;

/* Fills a list whose widest gap has exactly `width` bits, and returns its length. */
static size_t draw_list(uint64_t *seed, unsigned width, vertex_t neighbors[100])
{
    size_t count = 2 + sample_below(seed, 98);
    size_t widest = 1 + sample_below(seed, count - 1);
    neighbors[0] = sample_below(seed, 1U << sample_below(seed, 28));
    for (size_t i = 1; i < count; i++) {
        uint32_t gap = sample_below(seed, 1U << MIN(width, 22));
        gap |= i == widest && width > 0 ? 1U << (width - 1) : 0;
        neighbors[i] = neighbors[i - 1] + gap + 1;
    }
    return count;
}

START_TEST(gaps_of_every_width_come_back)
{
    static _Alignas(PAGE_BYTES) uint8_t page[2 * PAGE_BYTES];
    static struct pack pack;
    static struct edges edges;
    uint64_t seed = (uint64_t)_i;
    for (int round = 0; round < 40; round++) {
        vertex_t neighbors[100];
        vertex_t owner = sample_below(&seed, VERTEX_LIMIT);
        size_t count = draw_list(&seed, (unsigned)_i, neighbors);
        size_t taken;
        struct directory_record record;
        pack_init(&pack, round % 2 ? ORDER_TRAVERSAL : ORDER_DEGREE, WEIGHT_NONE);
        ck_assert(pack_add(&pack, owner, neighbors, count, &taken) && taken == count);
        pack.flat.code_size = 0; /* one short list would be written flat */
        pack_finish(&pack, page, &record);
        ck_assert(verify_page((const void *)page, VERTEX_LIMIT));
        ck_assert(!verify_page((const void *)page, neighbors[count - 1]));
        for (enum simd_level level = 0; level < SIMD_LEVELS && level <= cpu_simd_level(); level++) {
            const struct codec *codec = codec_get(level);
            struct page_view view = codec_view((const void *)page);
            codec->begin(&edges, EDGES_ALL, EDGES_UNWEIGHTED, WEIGHT_NONE, NULL);
            codec->add_slots(&edges, &view, NULL, 0, view.page->lists);
            ck_assert(edges.lists == 1 && edges.owner[0] == owner && edges.start[1] == count);
            ck_assert_int_eq(memcmp(edges.neighbor, neighbors, count * sizeof *neighbors), 0);
            ck_assert_uint_eq(codec->hash(page), codec_get(SIMD_BASELINE)->hash(page));
        }
    }
}

/* Fills a page with short lists, of which one in ten ends far outside any window. Returns the
 * number of entries. */
static size_t pack_short_lists(struct pack *pack, uint64_t *seed, vertex_t owner, uint32_t reach,
                               vertex_t *all)
{
    size_t total = 0;
    for (;; owner++) {
        size_t count = sample_below(seed, 5);
        vertex_t *list = all + total;
        for (size_t i = 0; i < count; i++) {
            list[i] = (i ? list[i - 1] + 1 : owner) + sample_below(seed, reach / 8);
        }
        if (count > 0 && sample_below(seed, 10) == 0) {
            list[count - 1] = VERTEX_LIMIT - 1 - sample_below(seed, 1000);
        }
        size_t taken;
        if (!pack_add(pack, owner, list, count, &taken)) {
            return total;
        }
        total += taken;
    }
}

START_TEST(flat_pages_come_back)
{
    static _Alignas(PAGE_BYTES) uint8_t page[2 * PAGE_BYTES];
    static struct pack pack;
    static struct edges edges;
    static vertex_t all[PAGE_BYTES];
    uint64_t seed = (uint64_t)_i;
    enum list_coding coding = _i % 2 ? CODING_FLAT_3 : CODING_FLAT_2;
    pack_init(&pack, ORDER_ID, WEIGHT_NONE);
    size_t total = pack_short_lists(&pack, &seed, sample_below(&seed, 1U << (2 * _i)),
                                    format_flat_window(coding) / 2, all);
    struct directory_record record;
    pack_finish(&pack, page, &record);
    struct page_view view = codec_view((const void *)page);
    ck_assert_int_eq(view.coding, coding);
    ck_assert(verify_page(view.page, VERTEX_LIMIT) && !verify_page(view.page, VERTEX_LIMIT - 1000));
    for (enum simd_level level = 0; level < SIMD_LEVELS && level <= cpu_simd_level(); level++) {
        const struct codec *codec = codec_get(level);
        codec->begin(&edges, EDGES_ALL, EDGES_UNWEIGHTED, WEIGHT_NONE, NULL);
        codec->add_slots(&edges, &view, NULL, 0, record.lists);
        ck_assert_uint_eq(edges.start[edges.lists], total);
        ck_assert_int_eq(memcmp(edges.neighbor, all, total * sizeof *all), 0);

        codec->begin(&edges, EDGES_ALL, EDGES_UNWEIGHTED, WEIGHT_NONE, NULL);
        for (uint32_t slot = 0; slot < record.lists; slot++) {
            codec->add_lists(&edges, &(struct list_view){&view, view.first_vertex + slot}, 1);
        }
        ck_assert_uint_eq(edges.start[edges.lists], total);
        ck_assert_int_eq(memcmp(edges.neighbor, all, total * sizeof *all), 0);
    }
}

struct comparison {
    const struct sample *sample;
    const struct sample_arc *expected;
    size_t seen;
};

static bool compare_page(void *context, const struct edges *edges, struct error *failure)
{
    struct comparison *comparison = context;
    for (uint32_t list = 0; list < edges->lists; list++) {
        for (uint32_t entry = edges->start[list]; entry < edges->start[list + 1]; entry++) {
            const struct sample_arc *arc = &comparison->expected[comparison->seen];
            double weight = comparison->sample->weight_type ? edges->weight.real[entry] : 1;
            if (comparison->seen++ == comparison->sample->arc_count ||
                arc->from != edges->owner[list] || arc->to != edges->neighbor[entry] ||
                arc->weight != weight) {
                return error_set(failure, ERROR_INTERNAL, "entry %zu differs", comparison->seen);
            }
        }
    }
    return true;
}

static bool scan(const struct sample *sample, enum side side, enum simd_level level)
{
    struct sample_arc *expected = sample_side(sample, side);
    struct comparison comparison = {sample, expected, 0};
    bool ok = lists_scan(sample->graph, side, level, compare_page, &comparison, &error);
    free(expected);
    ck_assert(!ok || comparison.seen == sample->arc_count);
    return ok;
}

START_TEST(lists_come_back)
{
    uint64_t seed = (uint64_t)_i;
    struct sample sample;
    sample_create(&sample, &seed, (enum sample_shape)(_i % SAMPLE_SHAPES),
                  1 + sample_below(&seed, 30000), &budget);
    ck_assert_uint_eq(graph_facts(sample.graph)->entries, sample.arc_count);
    for (enum simd_level level = SIMD_BASELINE; level <= cpu_simd_level(); level++) {
        ck_assert_msg(scan(&sample, SIDE_OUT, level), "%s", error.message);
        ck_assert_msg(scan(&sample, SIDE_IN, level), "%s", error.message);
    }
    sample_free(&sample);
}

START_TEST(ids_are_found_and_only_those)
{
    uint64_t seed = 1;
    struct sample sample;
    sample_create(&sample, &seed, SAMPLE_UNIFORM, 2500, &budget);
    for (unsigned id = 0; id <= 3 * sample.vertices + 1; id += 7) {
        char text[16];
        id_index_t id_index;
        vertex_t vertex;
        size_t length = (size_t)snprintf(text, sizeof text, "%u", id);
        bool found = ids_find(graph_ids(sample.graph), text, length, &id_index, &error);
        ck_assert(found == (id % 3 == 1 && id / 3 < sample.vertices));
        ck_assert(found ? id_index == id / 3 : error.kind == ERROR_NOT_FOUND);
        ck_assert(!found ||
                  (ids_read_vertices(graph_ids(sample.graph), id_index, 1, &vertex, &error) &&
                   vertex == sample.number_of[id_index]));
    }
    sample_free(&sample);
}

/* Every third id index has a value, which is the id index modulo 200. */
static struct memory_result *make_result(const struct sample *sample,
                                         enum memory_result_shape shape)
{
    uint64_t count = shape == RESULT_DENSE ? sample->vertices : (sample->vertices + 2) / 3;
    struct memory_result *in_memory = memory_result_create(VALUE_U16, shape, count);
    ck_assert_ptr_nonnull(in_memory);
    uint16_t *values = in_memory->values;
    for (uint32_t id_index = 0; id_index < sample->vertices; id_index++) {
        if (shape == RESULT_DENSE) {
            values[sample->number_of[id_index]] = id_index % 3 ? UINT16_MAX : id_index % 200;
        } else if (id_index % 3 == 0) {
            in_memory->vertices[count - 1 - id_index / 3] = sample->number_of[id_index];
            values[count - 1 - id_index / 3] = id_index % 200;
        }
    }
    return in_memory;
}

static void check_rows(const struct result *result, uint64_t *seed, uint32_t stride)
{
    id_index_t id_indexes[5000];
    double values[5000];
    for (int round = 0; round < 20; round++) {
        uint32_t first = sample_below(seed, result_rows(result));
        size_t count =
            sample_below(seed, MIN(result_rows(result) - first, COUNT_OF(id_indexes)) + 1);
        ck_assert(result_read(result, first, count, id_indexes, values, &error));
        size_t right = 0;
        for (uint32_t i = 0; i < count; i++) {
            uint32_t id_index = (first + i) * stride;
            right += id_indexes[i] == id_index &&
                     values[i] == (id_index % 3 ? INFINITY : (double)(id_index % 200));
        }
        ck_assert_uint_eq(right, count);
    }
}

START_TEST(a_saved_result_reads_as_it_did_in_memory)
{
    uint64_t seed = 3;
    struct sample sample;
    sample_create(&sample, &seed, SAMPLE_UNIFORM, 9000, &budget);
    struct memory_result *in_memory = make_result(&sample, (enum memory_result_shape)_i);
    char path[PATH_MAX];
    ck_assert(file_path(path, &error, "%s/result", unit_folder()));
    struct result *wrapped = result_wrap(in_memory, graph_ids(sample.graph), &error);
    ck_assert(wrapped &&
              result_save(wrapped, &(struct text){.data = "label", .length = 5}, path, &error));
    struct result *saved = result_open(path, &error);
    ck_assert_ptr_nonnull(saved);
    uint32_t stride = _i == RESULT_LISTED ? 3 : 1;
    ck_assert_uint_eq(result_rows(saved), sample.vertices / stride);
    check_rows(wrapped, &seed, stride);
    check_rows(saved, &seed, stride);
    result_close(wrapped);
    result_close(saved);
    memory_result_release(in_memory);
    sample_free(&sample);
}

/* Seals one page of a sparse file. */
static void put_page(const char *path, uint64_t number, size_t at, const void *bytes, size_t size)
{
    uint8_t page[PAGE_BYTES] = {0};
    memcpy(page + PAGE_BYTES - PAGE_PAYLOAD + at, bytes, size);
    page_seal(&(struct page_file){.folder = path, FILE_RESULT}, number, page);
    int fd = file_open(path, O_WRONLY | O_CREAT, &error);
    ck_assert(fd >= 0 && file_write_at(fd, path, page, sizeof page, number * PAGE_BYTES, &error));
    close(fd);
}

START_TEST(counts_and_offsets_may_pass_32_bits)
{
    char path[PATH_MAX];
    ck_assert(file_path(path, &error, "%s/result", unit_folder()));
    struct result_header header = {.magic = RESULT_MAGIC,
                                   .format = FORMAT_VERSION,
                                   .type = VALUE_F64,
                                   .shape = RESULT_DENSE,
                                   .rows = VERTEX_LIMIT,
                                   .stored = VERTEX_LIMIT};
    put_page(path, 0, 0, &header, sizeof header);
    /* The first two lie at 2^31 and 2^32 bytes. */
    const uint64_t rows[] = {1U << 28, 1U << 29, 1U << 31, VERTEX_LIMIT - 1};
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        uint64_t offset = sizeof header + rows[i] * sizeof(double);
        put_page(path, offset / PAGE_PAYLOAD, offset % PAGE_PAYLOAD, &(double){(double)i + 0.5},
                 sizeof(double));
    }
    struct result *result = result_open(path, &error);
    ck_assert_msg(result && result_rows(result) == VERTEX_LIMIT, "%s", error.message);
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        id_index_t id_index;
        double read;
        double found;
        ck_assert(result_read(result, rows[i], 1, &id_index, &read, &error) && id_index == rows[i]);
        ck_assert(result_find(result, id_index, &found, &error) && found == read &&
                  read == (double)i + 0.5);
    }
    result_close(result);
}

Suite *unit_suite(void)
{
    Suite *suite = suite_create("storage");
    TCase *cases = tcase_create("storage");
    tcase_add_loop_test(cases, gaps_of_every_width_come_back, 0, 33);
    tcase_add_loop_test(cases, flat_pages_come_back, 0, 16);
    tcase_add_loop_test(cases, lists_come_back, 0, 18);
    tcase_add_test(cases, ids_are_found_and_only_those);
    tcase_add_loop_test(cases, a_saved_result_reads_as_it_did_in_memory, 0, RESULT_LISTED + 1);
    tcase_add_test(cases, counts_and_offsets_may_pass_32_bits);
    suite_add_tcase(suite, cases);
    return suite;
}
