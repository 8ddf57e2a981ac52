#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "base/bitmap.h"
#include "base/budget.h"
#include "base/file.h"
#include "base/heap.h"
#include "base/memory.h"
#include "base/size.h"
#include "tests/unit/unit.h"

START_TEST(sizes_read_as_people_write_them)
{
    static const struct {
        const char *text;
        uint64_t bytes;
    } good[] = {{"4096", 4096},        {"8K", 8192},         {"512M", 512 * MIB},
                {"512MiB", 512 * MIB}, {"1.5g", 1536 * MIB}, {"2 GB", 2 * GIB}};
    static const char *const bad[] = {"", "M", "-1", "1e3", "0x10", "12Q", "1iB", "9E", "1.2.3"};
    uint64_t bytes;
    for (size_t i = 0; i < COUNT_OF(good); i++) {
        ck_assert(size_parse(good[i].text, &bytes));
        ck_assert_uint_eq(bytes, good[i].bytes);
    }
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        ck_assert_msg(!size_parse(bad[i], &bytes), "accepted '%s'", bad[i]);
    }
    struct size_text size = size_format(1536 * MIB);
    ck_assert_str_eq(size.text, "1.5 GiB");
}
END_TEST

START_TEST(a_budget_gives_all_or_nothing)
{
    struct budget budget = {.limit = 100};
    ck_assert(budget_reserve(&budget, 60));
    ck_assert(!budget_reserve(&budget, 41));
    ck_assert(!budget_reserve(&budget, UINT64_MAX));
    budget_release(&budget, 10);
    ck_assert_uint_eq(budget_available(&budget), 50);
}
END_TEST

START_TEST(the_meter_returns_to_where_it_began)
{
    uint64_t before = memory_in_use();
    char *small = memory_resize(memory_alloc(10), 1000);
    char *large = memory_map(5 * MIB);
    ck_assert_uint_ge(memory_in_use(), before + 5 * MIB + 1000);
    ck_assert_int_eq(large[5 * MIB - 1], 0);
    memory_free(small);
    memory_unmap(large, 5 * MIB);
    ck_assert_uint_eq(memory_in_use(), before);
}
END_TEST

START_TEST(the_heap_top_is_always_the_greatest)
{
    struct heap heap = {0};
    struct heap_node nodes[64] = {0};
    bool inside[64] = {0};
    uint64_t seed = 1;
    for (int round = 0; round < 5000; round++) {
        size_t chosen = util_random(&seed) % 64;
        inside[chosen] = util_random(&seed) % 3;
        if (inside[chosen]) {
            heap_put(&heap, &nodes[chosen], (double)(util_random(&seed) % 10), chosen);
        } else {
            heap_remove(&heap, &nodes[chosen]);
        }
        const struct heap_node *best = NULL;
        for (size_t i = 0; i < 64; i++) {
            best = inside[i] && (!best || nodes[i].key > best->key) ? &nodes[i] : best;
        }
        ck_assert_ptr_eq(heap.top, best);
        ck_assert(heap_holds(&heap, &nodes[chosen]) == inside[chosen]);
    }
}
END_TEST

START_TEST(bitmap_ranges_match_single_bits)
{
    uint64_t seed = 2;
    uint64_t words[3] = {util_random(&seed), 0, util_random(&seed)};
    for (uint64_t first = 0; first <= 192; first += 3) {
        for (uint64_t end = first; end <= 192; end++) {
            uint64_t count = 0;
            uint64_t next = end;
            for (uint64_t bit = end; bit-- > first;) {
                count += bitmap_test(words, bit);
                next = bitmap_test(words, bit) ? bit : next;
            }
            ck_assert_uint_eq(bitmap_count(words, first, end), count);
            ck_assert_uint_eq(bitmap_next(words, first, end), next);
        }
    }
}
END_TEST

START_TEST(a_short_file_is_corrupt_and_named)
{
    struct error error;
    char path[PATH_MAX];
    char bytes[8];
    ck_assert(file_path(path, &error, "%s/short", unit_folder()));
    int fd = file_open(path, O_RDWR | O_CREAT, &error);
    ck_assert(file_write_at(fd, path, "abcd", 4, 0, &error));
    ck_assert(!file_read_at(fd, path, bytes, sizeof bytes, 0, &error));
    ck_assert_int_eq(error.kind, ERROR_CORRUPT);
    ck_assert_ptr_nonnull(strstr(error.message, path));
    close(fd);
}
END_TEST

Suite *unit_suite(void)
{
    Suite *suite = suite_create("base");
    TCase *cases = tcase_create("base");
    tcase_add_test(cases, sizes_read_as_people_write_them);
    tcase_add_test(cases, a_budget_gives_all_or_nothing);
    tcase_add_test(cases, the_meter_returns_to_where_it_began);
    tcase_add_test(cases, the_heap_top_is_always_the_greatest);
    tcase_add_test(cases, bitmap_ranges_match_single_bits);
    tcase_add_test(cases, a_short_file_is_corrupt_and_named);
    suite_add_tcase(suite, cases);
    return suite;
}
