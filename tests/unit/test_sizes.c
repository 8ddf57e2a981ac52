/* Tests counts and offsets around 2^31 and 2^32, the two marks. The files are sparse: only the
 * pages that are read exist. */
#include <fcntl.h>
#include <inttypes.h>
#include <semaphore.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "server/compute/summary.h"
#include "server/state/database.h"
#include "storage/format/manifest.h"
#include "storage/format/stream.h"
#include "storage/graph/graph.h"
#include "storage/graph/writer.h"
#include "storage/import/sort/edge_file.h"
#include "storage/import/support/disk_quota.h"
#include "storage/io/chunk.h"
#include "storage/io/reader.h"
#include "tests/unit/unit.h"

#define MUST(call) ck_assert_msg(call, "%s", error.message)

static const uint64_t marks[] = {(uint64_t)1 << 31, (uint64_t)1 << 32};
static struct error error;

/* Writes payload bytes at any offset, and zeros in the rest of the pages that they touch. */
static void put_bytes(const struct page_file *file, uint64_t offset, const void *bytes, size_t size)
{
    char path[PATH_MAX];
    MUST(page_file_path(file, path, &error));
    int fd = file_open(path, O_WRONLY | O_CREAT, &error);
    for (const uint8_t *in = bytes; size > 0;) {
        uint8_t page[PAGE_BYTES] = {0};
        uint64_t number = offset / PAGE_PAYLOAD;
        size_t part = MIN(size, PAGE_PAYLOAD - offset % PAGE_PAYLOAD);
        memcpy(page + PAGE_CHECKSUM + offset % PAGE_PAYLOAD, in, part);
        page_seal(file, number, page);
        MUST(file_write_at(fd, path, page, sizeof page, number * PAGE_BYTES, &error));
        in += part;
        offset += part;
        size -= part;
    }
    close(fd);
}

/* The manifest of a directed, compact graph, which has only one side. */
static struct manifest describe(uint64_t vertices, uint64_t pages, uint64_t entries)
{
    return (struct manifest){
        .magic = MANIFEST_MAGIC,
        .format = FORMAT_VERSION,
        .vertex_size = sizeof(vertex_t),
        .layout = LAYOUT_COMPACT,
        .directed = true,
        .key_size = sizeof(uint64_t),
        .version = 1,
        .vertices = vertices,
        .edges = entries,
        .entries = entries,
        .bytes = pages * PAGE_BYTES,
        .sides = {{1, pages}},
    };
}

START_TEST(a_stream_is_written_and_read_across_the_mark)
{
    const struct page_file file = {unit_folder(), .kind = FILE_ID_TEXT};
    static uint64_t words[STREAM_WRITER_PAGES * PAGE_PAYLOAD / 4];
    static uint64_t back[COUNT_OF(words)];
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        words[i] = util_mix(i);
    }
    /* First the file's offsets pass the mark, and then the payload's. */
    const uint64_t firsts[] = {marks[_i] / PAGE_BYTES - 1, marks[_i] / PAGE_PAYLOAD - 1};
    for (size_t i = 0; i < COUNT_OF(firsts); i++) {
        struct stream_writer writer = {0};
        struct stream stream = {0};
        uint64_t bytes = 0;
        MUST(stream_create(&writer, &file, &error));
        writer.written = firsts[i];
        MUST(stream_append(&writer, words, sizeof words, &error) &&
             stream_finish(&writer, &bytes, &error) && stream_open(&stream, &file, &error) &&
             stream_read(&stream, firsts[i] * PAGE_PAYLOAD, back, sizeof back, &error));
        ck_assert_mem_eq(back, words, sizeof words);
        struct stat status;
        ck_assert(stat(stream.path, &status) == 0);
        ck_assert_uint_eq(bytes, (firsts[i] + sizeof words / PAGE_PAYLOAD) * PAGE_BYTES);
        ck_assert_uint_eq(status.st_size, bytes);
        stream_close(&stream);
    }
}

static void note_read(void *owner, struct read *read, const struct error *failure)
{
    (void)read;
    error = failure ? *failure : (struct error){0};
    sem_post(owner);
}

START_TEST(the_reader_crosses_the_mark)
{
    const struct page_file file = page_partition(unit_folder(), SIDE_OUT, 0, 0);
    static _Alignas(PAGE_BYTES) uint8_t frames[2][PAGE_BYTES];
    uint64_t first = marks[_i % 2] / PAGE_BYTES - 1;
    put_bytes(&file, first * PAGE_PAYLOAD, "before", 6);
    put_bytes(&file, (first + 1) * PAGE_PAYLOAD, "after", 5);

    sem_t done;
    sem_init(&done, 0, 0);
    bool uring = _i / 2;
    struct reader *reader = reader_start(
        &(struct reader_options){frames[0], 1, 1, uring, uring, note_read, &done}, &error);
    MUST(reader);
    struct read read = {NULL, &file, first, 2, (const uint32_t[]){1, 0}, NULL};
    reader_submit(reader, &read);
    sem_wait(&done);
    MUST(error.kind == ERROR_NONE);
    ck_assert_str_eq((const char *)frames[1] + PAGE_CHECKSUM, "before");
    ck_assert_str_eq((const char *)frames[0] + PAGE_CHECKSUM, "after");
    reader_stop(reader);
    sem_destroy(&done);
}

/* Vertex 0 has one page, and each later vertex has two. Both the entries and the bytes of the lists
 * pass both marks. */
#define GIANT_PAGES ((1U << 20) + 1001)
#define GIANT_ENTRIES 8000U

static void write_giant(const char *folder, uint64_t partition_pages)
{
    struct manifest manifest =
        describe(GIANT_PAGES / 2 + 1, GIANT_PAGES, (uint64_t)GIANT_PAGES * GIANT_ENTRIES);
    manifest.weight_type = WEIGHT_U16;
    manifest.sides[SIDE_OUT].partitions = util_divide_up(GIANT_PAGES, partition_pages);
    struct stream_writer writer = {0};
    bool ok = stream_create(&writer, &(struct page_file){folder, .kind = FILE_DIRECTORY}, &error);
    for (uint64_t page = 0; ok && page < GIANT_PAGES; page++) {
        struct directory_record record = {(page + 1) / 2, 1, GIANT_ENTRIES, 0};
        record.flags = page == 0 ? 0 : page % 2 ? PAGE_CONTINUES : PAGE_CONTINUED;
        record.flags |= page % partition_pages == 0 ? PAGE_OPENS_PARTITION : 0;
        ok = stream_append(&writer, &record, sizeof record, &error);
    }
    MUST(ok && stream_finish(&writer, &manifest.bytes, &error) &&
         manifest_write(folder, &manifest, &error));
}

START_TEST(directories_and_chunks_locate_every_page_and_weight)
{
    /* One partition, or a second that begins just past 2^32 entries. */
    const uint64_t partition_pages = _i ? 536871 : GIANT_PAGES;
    const char *folder = unit_folder();
    write_giant(folder, partition_pages);
    struct budget budget = {.limit = GIB};
    struct store *store = store_open(folder, true, &budget, &error);
    MUST(store);
    const struct directory *directory = store_directory(store, SIDE_OUT);
    ck_assert_uint_eq(directory_total(directory), 8396616000);
    ck_assert_uint_eq(store->facts.edges, 8396616000);
    ck_assert_uint_eq(directory->split_count, GIANT_PAGES / 2);

    struct chunk_table table;
    struct chunk_limits limits = chunk_choose_limits(store, 0, 32 * MIB, 2, 64 * GIB);
    MUST(chunk_table_build(&table, store, SIDE_OUT, limits, &error));
    ck_assert_uint_le(table.count, chunk_count_bound(store, SIDE_OUT, limits));
    uint64_t wrong = 0;
    for (uint64_t page = 0; page < GIANT_PAGES; page++) {
        const struct chunk *chunk = &table.chunks[table.chunk_of[page]];
        const struct run *weights = &chunk->runs[CHUNK_WEIGHTS];
        uint64_t place = page % partition_pages;
        wrong += directory->pages[page].first_entry != page * GIANT_ENTRIES;
        wrong += page % 2 && directory_find(directory, (vertex_t)(page + 1) / 2) != page;
        wrong += chunk->runs[CHUNK_LISTS].first_page + page - chunk->first_page != place;
        wrong += weights->first_page * PAGE_PAYLOAD + chunk_weight_offset(&table, chunk, page) !=
                 place * GIANT_ENTRIES * sizeof(uint16_t);
        wrong += chunk_pages(&table, chunk, CHUNK_WEIGHTS, page).end > weights->page_count;
    }
    ck_assert_uint_eq(wrong, 0);
    const struct run *last = &table.chunks[table.count - 1].runs[CHUNK_WEIGHTS];
    ck_assert((char *)(last->frames + last->page_count) <= (char *)table.chunks + table.mapped);
    chunk_table_free(&table);
    store_release(store);
}

START_TEST(ids_reach_the_last_id_index_and_past_4_gib_of_text)
{
    const char *folder = unit_folder();
    struct manifest manifest = describe(VERTEX_LIMIT, 1, 0);
    manifest.id_type = ID_TEXT;
    MUST(manifest_write(folder, &manifest, &error));
    const id_index_t id_indexes[] = {1U << 28, 1U << 29, 1U << 30, 1U << 31, VERTEX_LIMIT - 1};
    const id_index_t id_index = id_indexes[_i];
    const vertex_t vertex = id_indexes[COUNT_OF(id_indexes) - 1 - _i];
    const uint64_t ends[] = {(marks[0] << _i) - 2, (marks[0] << _i) + 3};
    put_bytes(&(struct page_file){folder, .kind = FILE_ID_KEYS}, (id_index - 1) * sizeof *ends,
              ends, sizeof ends);
    put_bytes(&(struct page_file){folder, .kind = FILE_ID_TEXT}, ends[0], "giant", 5);
    put_bytes(&(struct page_file){folder, .kind = FILE_ID_VERTICES}, id_index * sizeof vertex,
              &vertex, sizeof vertex);
    put_bytes(&(struct page_file){folder, .kind = FILE_ID_INDEXES}, vertex * sizeof id_index,
              &id_index, sizeof id_index);

    struct ids *ids = ids_open(folder, &error);
    struct text name = {0};
    vertex_t found_vertex = 0;
    id_index_t found_id_index = 0;
    MUST(ids && ids_read_name(ids, id_index, &name, &error) &&
         ids_read_vertices(ids, id_index, 1, &found_vertex, &error) &&
         ids_read_id_indexes(ids, vertex, 1, &found_id_index, &error));
    ck_assert_str_eq(name.data, "giant");
    ck_assert_uint_eq(found_vertex, vertex);
    ck_assert_uint_eq(found_id_index, id_index);
    text_free(&name);
    ids_release(ids);
}

START_TEST(one_vertex_past_the_limit_is_refused)
{
    const char *folder = unit_folder();
    struct writer *writer =
        writer_open(folder, &(struct writer_options){.vertices = VERTEX_LIMIT}, &error);
    MUST(writer);
    writer_close(writer);
    ck_assert(!writer_open(folder, &(struct writer_options){.vertices = VERTEX_LIMIT + 1}, &error));
    ck_assert(error.kind == ERROR_INVALID && strstr(error.message, "4294967294 vertices"));

    struct graph_facts facts;
    struct manifest manifest = describe(VERTEX_LIMIT + 1, 1, 0);
    MUST(manifest_write(folder, &manifest, &error));
    ck_assert(!graph_read_facts(folder, &facts, &error) && error.kind == ERROR_CORRUPT);
}

START_TEST(a_degree_is_refused_before_it_wraps)
{
    static struct edge_frame frame = {.count = 1, .ends = {0, 1}};
    uint32_t degrees[] = {UINT32_MAX - 1, INT32_MAX};
    MUST(edge_file_count_ends(degrees, &frame, &error));
    ck_assert(degrees[0] == UINT32_MAX && degrees[1] == marks[0]);
    ck_assert(!edge_file_count_ends(degrees, &frame, &error) && error.kind == ERROR_INVALID);
}

START_TEST(an_import_is_measured_against_its_quota)
{
    const char *folder = unit_folder();
    const struct page_file file = page_partition(folder, SIDE_OUT, 0, 0);
    put_bytes(&file, marks[_i] / PAGE_BYTES * PAGE_PAYLOAD, "", 1);
    struct disk_quota enough = {folder, .limit = marks[_i] + PAGE_BYTES};
    struct disk_quota short_of = {folder, .limit = marks[_i] + PAGE_BYTES - 1};
    MUST(disk_quota_add_entries(&enough, marks[_i], &error));
    ck_assert(!disk_quota_add_entries(&short_of, marks[_i], &error) && error.kind == ERROR_QUOTA);
    ck_assert(strstr(error.message, _i ? "4.0 GiB" : "2.0 GiB"));
}

START_TEST(a_manifest_keeps_its_counts_on_their_way_to_json)
{
    const char *folder = unit_folder();
    uint64_t edges = _i < 2 ? marks[_i] + 1 : 1000000000000001;
    struct manifest manifest = describe(VERTEX_LIMIT, edges / PAGE_MAX_ENTRIES + 1, edges);
    manifest.self_loops = marks[0];
    manifest.max_degree = marks[0] + 1;
    struct import_report report = {.format = "", .records = 2 * edges, .duplicates = edges};
    const struct summary_subject subject = {&(struct graph_record){0}, &(struct version_record){0},
                                            &report, 0};
    struct text json = {0};
    MUST(manifest_write(folder, &manifest, &error) &&
         graph_read_facts(folder, &report.facts, &error) &&
         summary_put_dry_run(&json, &subject, &error));
    ck_assert_uint_eq(report.facts.bytes, manifest.bytes);
    const struct {
        const char *key;
        uint64_t count;
    } counts[] = {{"vertices", VERTEX_LIMIT}, {"edges", edges},       {"self_loops", marks[0]},
                  {"duplicates", edges},      {"records", 2 * edges}, {"max_degree", marks[0] + 1}};
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        char member[64];
        snprintf(member, sizeof member, "\"%s\":%" PRIu64 ",", counts[i].key, counts[i].count);
        ck_assert_msg(strstr(json.data, member), "%s is not in %s", member, json.data);
    }
    text_free(&json);
}

static bool take_job(void *record, void *context)
{
    *(struct job_record *)context = *(struct job_record *)record;
    return true;
}

static bool take_brief(void *record, void *context)
{
    *(struct job_brief *)context = *(struct job_brief *)record;
    return true;
}

static bool take_version(void *record, void *context)
{
    *(struct version_record *)context = *(struct version_record *)record;
    return true;
}

START_TEST(the_catalogue_keeps_64_bits)
{
    char path[PATH_MAX];
    MUST(file_path(path, &error, "%s/catalogue.db", unit_folder()));
    uint64_t mark = marks[_i];
    const struct job_record job = {.number = mark,
                                   .tenant = mark + 1,
                                   .graph_number = mark + 2,
                                   .steps = mark + 3,
                                   .memory = mark + 4,
                                   .bytes = mark + 5,
                                   .params = "{}"};
    const struct version_record version = {.number = mark,
                                           .edges = mark + 1,
                                           .added = mark + 2,
                                           .bytes = mark + 3,
                                           .id_bytes = mark + 4};
    struct version_record kept = {0};
    struct job_record back = {0};
    struct job_brief brief = {0};
    uint64_t last[3];
    struct database *database = database_open(path, &error);
    MUST(database && database_begin(database, &error) && database_put_job(database, &job, &error) &&
         database_put_version(database, &version, &error) && database_commit(database, &error) &&
         database_each_version(database, take_version, &kept, &error) &&
         database_each_job(database, &(struct job_filter){.number = mark}, take_job, &back,
                           &error) &&
         database_each_brief(database, mark + 1, take_brief, &brief, &error) &&
         database_last_numbers(database, &last[0], &last[1], &last[2], &error));
    ck_assert(back.number == mark && back.tenant == mark + 1 && back.graph_number == mark + 2);
    ck_assert(back.steps == mark + 3 && back.memory == mark + 4 && back.bytes == mark + 5);
    ck_assert(brief.bytes == mark + 5 && last[2] == mark);
    ck_assert(kept.edges == mark + 1 && kept.added == mark + 2 && last[1] >= mark);
    ck_assert(kept.bytes == mark + 3 && kept.id_bytes == mark + 4);
    record_free(&back);
    database_close(database);
}

Suite *unit_suite(void)
{
    Suite *suite = suite_create("sizes");
    TCase *cases = tcase_create("sizes");
    tcase_set_timeout(cases, 120);
    tcase_add_loop_test(cases, a_stream_is_written_and_read_across_the_mark, 0, 2);
    tcase_add_loop_test(cases, the_reader_crosses_the_mark, 0, 4);
    tcase_add_loop_test(cases, directories_and_chunks_locate_every_page_and_weight, 0, 2);
    tcase_add_loop_test(cases, ids_reach_the_last_id_index_and_past_4_gib_of_text, 0, 5);
    tcase_add_test(cases, one_vertex_past_the_limit_is_refused);
    tcase_add_test(cases, a_degree_is_refused_before_it_wraps);
    tcase_add_loop_test(cases, an_import_is_measured_against_its_quota, 0, 2);
    tcase_add_loop_test(cases, a_manifest_keeps_its_counts_on_their_way_to_json, 0, 3);
    tcase_add_loop_test(cases, the_catalogue_keeps_64_bits, 0, 2);
    suite_add_tcase(suite, cases);
    return suite;
}
