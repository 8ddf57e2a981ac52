/* Tests the order of loading, the order of eviction and the sharing of cores, on a loader that has
 * no threads and reads nothing. */
#include <string.h>

#include "base/memory.h"
#include "scheduler/chunks/chunk_request.h"
#include "scheduler/chunks/loader.h"
#include "tests/unit/unit.h"

#define CHUNKS 4U
#define BATCHES 3U

static struct engine_shared shared;
static struct accounts all_accounts;
static struct loader loader;
static struct open_store open_store;
static struct chunk chunks[CHUNKS];
static struct chunk_state chunk_states[CHUNKS];
static _Atomic uint32_t frames[CHUNKS];
static struct chunk_consumer *batches[BATCHES];
static struct chunk_request requests[BATCHES][CHUNKS];

/* Chunks of one page and 100 vertices, whose mean degrees are 10, 20, 30 and 40. */
static void set_up(void)
{
    struct error error;
    static const struct partition partition;
    shared = (struct engine_shared){.config.disks = 1};
    all_accounts = (struct accounts){0};
    loader = (struct loader){0};
    loader_init(&loader, &shared, &all_accounts);
    ck_assert(buffer_init(&loader.buffer, CHUNKS * PAGE_BYTES, &error));
    open_store.chunk_states = chunk_states;
    for (unsigned i = 0; i < CHUNKS; i++) {
        frames[i] = 0;
        chunks[i] = (struct chunk){&partition, .vertices = 100, .entries = 1000 * (i + 1)};
        chunks[i].runs[CHUNK_LISTS] = (struct run){.page_count = 1, .frames = &frames[i]};
        chunk_states[i] = (struct chunk_state){.open_store = &open_store, .chunk = &chunks[i]};
        list_init(&chunk_states[i].requests);
    }
    memset(requests, 0, sizeof requests);
    for (unsigned i = 0; i < BATCHES; i++) {
        batches[i] = memory_zeroed(1, sizeof *batches[i]);
        *batches[i] = (struct chunk_consumer){
            .open_store = &open_store, .shares.weight = 1, .request_of = requests[i]};
        list_init(&batches[i]->waiting);
        list_init(&batches[i]->requests);
        batches[i]->jobs = 1;
        batches[i]->due = UINT64_MAX;
        list_insert(&loader.consumers, &batches[i]->link);
    }
}

static void tear_down(void)
{
    for (unsigned i = 0; i < BATCHES; i++) {
        memory_free(batches[i]);
    }
    buffer_free(&loader.buffer);
}

static void claim(unsigned batch, unsigned chunk, uint64_t active, enum chunk_request_state state)
{
    struct chunk_request *request = &requests[batch][chunk];
    request->consumer = batches[batch];
    request->chunk_state = &chunk_states[chunk];
    request->vertices = active;
    chunk_request_move(&loader, request, state);
    chunk_request_reprioritize(&loader, request->chunk_state);
}

/* Returns the chunks' numbers in the order in which the loader chooses them. */
static const char *load_order(void)
{
    static char order[CHUNKS + 1];
    size_t count = 0;
    bool urgent;
    for (struct chunk_state *chunk_state; (chunk_state = loader_choose(&loader, &urgent));) {
        order[count++] = (char)('0' + (chunk_state - chunk_states));
        chunk_state->loading = true;
        chunk_request_reprioritize(&loader, chunk_state);
    }
    order[count] = '\0';
    return order;
}

static void load_all(void)
{
    for (struct chunk *chunk = chunks; chunk < chunks + CHUNKS; chunk++) {
        buffer_pin(&loader.buffer, chunk->runs);
        buffer_install(chunk->runs, 0, buffer_take(&loader.buffer));
        buffer_unpin(&loader.buffer, chunk->runs);
    }
}

/* Returns the chunks' numbers in the order in which the buffer evicts them. */
static const char *eviction_order(void)
{
    static char order[CHUNKS + 1];
    memset(order, 0, sizeof order);
    for (uint32_t count = 0; buffer_make_room(&loader.buffer, count + 1); count++) {
        for (unsigned i = 0; i < CHUNKS; i++) {
            if (!frames[i] && !strchr(order, (int)('0' + i))) {
                order[count] = (char)('0' + i);
            }
        }
    }
    return order;
}

START_TEST(priority_is_jobs_times_active_vertices_times_mean_degree)
{
    batches[1]->jobs = 4;
    claim(0, 1, 7, REQUEST_WAITING);
    ck_assert_double_eq(chunk_request_load_priority(&chunk_states[1]), 1 * 7 * 20);
    claim(1, 1, 9, REQUEST_WAITING);
    ck_assert_double_eq(chunk_request_load_priority(&chunk_states[1]), 5 * 9 * 20);
}

START_TEST(denser_chunks_load_first_unless_file_order_is_asked_for)
{
    shared.config.file_order = _i;
    for (unsigned chunk = 0; chunk < CHUNKS; chunk++) {
        claim(0, chunk, 50, REQUEST_WAITING);
    }
    ck_assert_str_eq(load_order(), _i ? "0123" : "3210");
}

START_TEST(more_active_vertices_load_first_and_idle_chunks_never)
{
    claim(0, 0, 100, REQUEST_WAITING);
    claim(0, 1, 1, REQUEST_WAITING);
    claim(0, 3, 10, REQUEST_WAITING);
    ck_assert_str_eq(load_order(), "031");
}

START_TEST(the_chunk_that_more_jobs_need_loads_first)
{
    for (unsigned batch = 0; batch < BATCHES; batch++) {
        claim(batch, 0, 50, REQUEST_WAITING);
    }
    claim(0, 1, 50, REQUEST_WAITING);
    ck_assert_str_eq(load_order(), "01");
}

START_TEST(an_overdue_step_loads_before_any_priority)
{
    claim(0, 2, 100, REQUEST_WAITING);
    claim(0, 3, 100, REQUEST_WAITING);
    claim(1, 0, 1, REQUEST_WAITING);
    batches[1]->due = 1000;
    loader.clock = _i ? 1001 : 0;
    ck_assert_str_eq(load_order(), _i ? "032" : "320");
}

START_TEST(a_scan_waits_for_one_that_will_soon_need_the_same_chunk)
{
    requests[0][0].again = requests[1][0].again = true;
    claim(0, 0, 100, REQUEST_WAITING);
    claim(1, 0, 100, REQUEST_EXPECTED);
    ck_assert_str_eq(load_order(), "");
    claim(1, 0, 100, REQUEST_WAITING);
    ck_assert_str_eq(load_order(), "0");
}

START_TEST(a_scan_does_not_wait_for_one_that_waits_for_another_rank)
{
    requests[0][0].again = requests[1][0].again = true;
    batches[1]->exchanging = true;
    claim(0, 0, 100, REQUEST_WAITING);
    claim(1, 0, 100, REQUEST_EXPECTED);
    ck_assert_str_eq(load_order(), "0");
}

START_TEST(an_account_with_room_in_the_window_loads_before_any_priority)
{
    struct engine_account accounts[] = {{.limits.weight = 3, .streaming = _i ? 70 : 20},
                                        {.limits.weight = 1, .streaming = 10}};
    loader.window = 100;
    all_accounts.working = 2;
    all_accounts.working_weight = 4;
    for (unsigned i = 0; i < 2; i++) {
        batches[i]->shares.items[batches[i]->shares.count++].account = &accounts[i];
    }
    claim(0, 3, 100, REQUEST_WAITING);
    claim(1, 0, 1, REQUEST_WAITING);
    ck_assert_str_eq(load_order(), _i ? "03" : "30");
    accounts[0].streaming = 75;
    claim(0, 2, 100, REQUEST_WAITING);
    ck_assert_str_eq(load_order(), "");
}

START_TEST(cores_are_shared_by_weight_however_many_batches_an_account_has)
{
    struct engine_account accounts[] = {{.limits.weight = 3, .share_weight = 1},
                                        {.limits.weight = 1, .share_weight = 3}};
    const struct account_share shares[BATCHES] = {
        {&accounts[0], .weight = 1}, {&accounts[1], .weight = 1}, {&accounts[1], .weight = 2}};
    unsigned turns[BATCHES] = {0};
    for (unsigned i = 0; i < BATCHES; i++) {
        batches[i]->shares.items[batches[i]->shares.count++] = shares[i];
    }
    for (unsigned turn = 0; turn < 1200; turn++) {
        unsigned best = 0;
        for (unsigned i = 0; i < BATCHES; i++) {
            best = account_goes_first(account_next_share(&all_accounts, &batches[i]->shares),
                                      batches[best]->shares.items)
                       ? i
                       : best;
        }
        account_serve(&all_accounts, batches[best]->shares.items);
        account_charge(&batches[best]->shares, 0.002);
        turns[best]++;
    }
    ck_assert_double_eq_tol(turns[0], 900, 3);
    ck_assert_double_eq_tol(turns[1], 100, 3);
    ck_assert_double_eq_tol(turns[2], 200, 3);
}

START_TEST(the_chunk_of_lowest_priority_is_evicted_first_unless_lru_is_asked_for)
{
    shared.config.lru_eviction = _i;
    load_all();
    claim(0, 0, 100, REQUEST_EXPECTED);
    claim(0, 1, 10, REQUEST_EXPECTED);
    claim(0, 3, 10, REQUEST_EXPECTED);
    ck_assert_str_eq(eviction_order(), _i ? "0123" : "2130");
}

START_TEST(among_unrequested_chunks_the_least_recently_used_is_evicted_first)
{
    load_all();
    claim(0, 1, 10, REQUEST_RUNNING);
    claim(0, 1, 10, REQUEST_NONE);
    ck_assert_str_eq(eviction_order(), "0231");
}

START_TEST(a_chunk_in_use_is_never_evicted)
{
    load_all();
    claim(0, 0, 1, REQUEST_READY);
    claim(1, 2, 1, REQUEST_RUNNING);
    ck_assert_str_eq(eviction_order(), "13");
}

Suite *unit_suite(void)
{
    Suite *suite = suite_create("scheduler");
    TCase *cases = tcase_create("order");
    tcase_add_checked_fixture(cases, set_up, tear_down);
    tcase_add_test(cases, priority_is_jobs_times_active_vertices_times_mean_degree);
    tcase_add_loop_test(cases, denser_chunks_load_first_unless_file_order_is_asked_for, 0, 2);
    tcase_add_test(cases, more_active_vertices_load_first_and_idle_chunks_never);
    tcase_add_test(cases, the_chunk_that_more_jobs_need_loads_first);
    tcase_add_loop_test(cases, an_overdue_step_loads_before_any_priority, 0, 2);
    tcase_add_test(cases, a_scan_waits_for_one_that_will_soon_need_the_same_chunk);
    tcase_add_test(cases, a_scan_does_not_wait_for_one_that_waits_for_another_rank);
    tcase_add_loop_test(cases, an_account_with_room_in_the_window_loads_before_any_priority, 0, 2);
    tcase_add_test(cases, cores_are_shared_by_weight_however_many_batches_an_account_has);
    tcase_add_loop_test(
        cases, the_chunk_of_lowest_priority_is_evicted_first_unless_lru_is_asked_for, 0, 2);
    tcase_add_test(cases, among_unrequested_chunks_the_least_recently_used_is_evicted_first);
    tcase_add_test(cases, a_chunk_in_use_is_never_evicted);
    suite_add_tcase(suite, cases);
    return suite;
}
