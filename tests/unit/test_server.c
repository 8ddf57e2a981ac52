/* A real server in a child process, through its socket: crashes, full disks and limits. */
#include <dirent.h>
#include <signal.h>
#include <sqlite3.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/file.h"
#include "base/log.h"
#include "client/client.h"
#include "protocol/json.h"
#include "server/daemon/lifecycle.h"
#include "server/state/folder.h"
#include "tests/unit/unit.h"

#define ENDLESS "\"algorithm\":\"pagerank\",\"params\":{\"iterations\":1000000000}"
#define BFS_FROM_0 "\"algorithm\":\"bfs\",\"params\":{\"source\":0}"
#define PRINTF(index) __attribute__((format(printf, index, (index) + 1)))

/* The test's time limit ends a wait that would never be over. */
#define AWAIT(condition)                                                                           \
    while (!(condition)) {                                                                         \
        usleep(2000);                                                                              \
    }

static char root[PATH_MAX];
static pid_t child;
static struct client *client;
static cJSON *reply; /* the last one */
static struct error error;

static PRINTF(1) struct path place(const char *format, ...)
{
    struct path path;
    int used = snprintf(path.text, sizeof path.text, "%s/", root);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(path.text + used, sizeof path.text - (size_t)used, format, arguments);
    va_end(arguments);
    return path;
}

static const char *data_name = "data";

static bool serve(char *flag)
{
    struct path data = place("%s", data_name);
    struct path socket = place("socket");
    char *arguments[] = {"graphshared",  "--data",      data.text,   "--socket", socket.text,
                         "--memory=32M", "--threads=2", "--drain=0", flag};
    static struct settings settings;
    return settings_read(&settings, (int)COUNT_OF(arguments) - !flag, arguments, &error) &&
           lifecycle_run(&settings, &(struct mpi_world){.least_budget = settings.budget}, &error);
}

static struct client *try_connect(void)
{
    struct path socket = place("socket");
    return client_connect(&(struct client_target){.socket = socket.text}, &error);
}

static void start(char *flag)
{
    child = fork();
    ck_assert_int_ge(child, 0);
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        signal(SIGPIPE, SIG_IGN);
        signal(SIGXFSZ, SIG_IGN);
        exit(serve(flag) ? EXIT_SUCCESS : EXIT_FAILURE);
    }
    while (!(client = try_connect())) {
        ck_assert_msg(waitpid(child, NULL, WNOHANG) == 0, "the server did not start");
        usleep(2000);
    }
}

static void stop(int signal)
{
    int status;
    kill(child, signal);
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert(signal == SIGKILL || status == 0);
    client_close(client);
    child = 0;
}

/* `format` gives the members of the params. */
static bool call_with(const char *method, const char *format, va_list arguments)
    __attribute__((format(printf, 2, 0)));
static bool call_with(const char *method, const char *format, va_list arguments)
{
    char members[1024];
    char object[sizeof members + 2];
    vsnprintf(members, sizeof members, format, arguments);
    snprintf(object, sizeof object, "{%s}", members);
    cJSON *params = json_parse(object, strlen(object), &error);
    ck_assert_msg(params, "%s", object);
    cJSON_Delete(reply);
    reply = client_call(client, method, params, &error);
    return reply != NULL;
}

static PRINTF(2) const cJSON *call(const char *method, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    bool ok = call_with(method, format, arguments);
    va_end(arguments);
    ck_assert_msg(ok, "%s: %s", method, error.message);
    return reply;
}

static PRINTF(2) enum error_kind refusal(const char *method, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    bool ok = call_with(method, format, arguments);
    va_end(arguments);
    return ok ? ERROR_NONE : error.kind;
}

static long job_of(const cJSON *record)
{
    return strtol(json_get_string(record, "job", ""), NULL, 10);
}

static long submit(const char *members)
{
    return job_of(call("job.submit", "\"graph\":\"g\",%s", members));
}

static void expect_end(long job, const char *state)
{
    ck_assert_str_eq(json_get_string(call("job.wait", "\"job\":\"%ld\"", job), "state", ""), state);
}

static double statistic(const char *name)
{
    return json_get_number(call("server.stats", " "), name, -1);
}

static unsigned count_files(const char *area)
{
    DIR *listing = opendir(place("data/%s", area).text);
    ck_assert_ptr_nonnull(listing);
    unsigned count = 0;
    for (const struct dirent *item; (item = readdir(listing));) {
        count += item->d_name[0] != '.';
    }
    closedir(listing);
    return count;
}

static bool is_saved(long job)
{
    return access(place("data/results/%ld", job).text, F_OK) == 0;
}

/* Uploads a star whose hub is 0, and returns the import's job, or 0 if it is refused. */
static long upload_star(const char *name, unsigned vertices)
{
    struct path path = place("star");
    FILE *file = fopen(path.text, "w");
    ck_assert_ptr_nonnull(file);
    for (unsigned leaf = 1; leaf < vertices; leaf++) {
        fprintf(file, "0 %u %u\n", leaf, leaf * 7919U % 1000 + 1);
    }
    fclose(file);
    cJSON *record =
        client_upload(client, &(struct client_upload){.graph = name, .file = path.text}, &error);
    long job = job_of(record);
    cJSON_Delete(record);
    return job;
}

static void start_with_star(char *flag, unsigned vertices)
{
    start(flag);
    expect_end(upload_star("g", vertices), "done");
}

static void expect_star_hops(long job)
{
    expect_end(job, "done");
    struct text rows = {0};
    json_put_value(&rows, NULL,
                   json_get(call("job.result", "\"job\":\"%ld\",\"limit\":3", job), "rows"));
    ck_assert_str_eq(rows.data, "[[\"0\",0],[\"1\",1],[\"2\",1]]");
    text_free(&rows);
}

static void limit_file_size(rlim_t bytes)
{
    struct rlimit limit;
    ck_assert_int_eq(getrlimit(RLIMIT_FSIZE, &limit), 0);
    limit.rlim_cur = MIN(bytes, limit.rlim_max);
    ck_assert_int_eq(prlimit(child, RLIMIT_FSIZE, &limit, NULL), 0);
}

START_TEST(acknowledged_jobs_survive)
{
    start_with_star("--max-jobs=1", 100);
    long saved = submit(BFS_FROM_0);
    long lost = submit(BFS_FROM_0);
    AWAIT(is_saved(saved) && is_saved(lost));
    long blocker = submit(ENDLESS);
    AWAIT(statistic("jobs_running") == 1);
    long cancelled = submit(BFS_FROM_0);
    call("job.cancel", "\"job\":\"%ld\"", cancelled);
    long queued = submit(BFS_FROM_0 ",\"key\":\"k\"");
    call("graph.drop", "\"graph\":\"g\"");
    stop(_i ? SIGKILL : SIGTERM);
    ck_assert_int_eq(unlink(place("data/results/%ld", lost).text), 0);

    start(NULL);
    ck_assert_int_eq(submit(BFS_FROM_0 ",\"key\":\"k\""), queued);
    expect_star_hops(saved);
    expect_star_hops(lost);
    expect_star_hops(queued);
    expect_end(cancelled, "cancelled");
    AWAIT(json_get_number(json_get(call("job.status", "\"job\":\"%ld\"", blocker), "progress"),
                          "steps", 0) > 0);
    call("job.cancel", "\"job\":\"%ld\"", blocker);
    stop(SIGTERM);

    start(NULL);
    expect_star_hops(queued);
    ck_assert_int_eq(submit(BFS_FROM_0 ",\"key\":\"k\""), queued);
    ck_assert_int_eq(refusal("job.submit", "\"graph\":\"g\"," ENDLESS ",\"key\":\"k\""),
                     ERROR_CONFLICT);
    ck_assert_int_gt(upload_star("g", 3), queued);
}
END_TEST

START_TEST(an_import_waits_for_memory_and_leaves_nothing_if_it_ends_early)
{
    start_with_star("--merge=off", 200000);
    while (statistic("memory_limit") - statistic("memory_used") >= 12 * MIB) {
        double running = statistic("jobs_running");
        submit(ENDLESS);
        AWAIT(statistic("jobs_running") > running);
    }
    long cancelled = upload_star("h", 100);
    ck_assert_ptr_nonnull(
        strstr(json_get_string(call("job.status", "\"job\":\"%ld\"", cancelled), "waiting", ""),
               "memory"));
    ck_assert_int_eq(refusal("graph.import_begin", "\"graph\":\"h\""), ERROR_CONFLICT);
    call("job.cancel", "\"job\":\"%ld\"", cancelled);
    ck_assert_uint_eq(count_files("uploads"), 0);

    long interrupted = upload_star("h", 100);
    stop(_i ? SIGKILL : SIGTERM);
    ck_assert(file_make_folder(place("data/graphs/77/half").text, &error));
    start(NULL);
    expect_end(cancelled, "cancelled");
    expect_end(interrupted, "failed");
    ck_assert_uint_eq(count_files("uploads"), 0);
    ck_assert_uint_eq(count_files("graphs"), 1);
    call("graph.import_begin", "\"graph\":\"h\"");
}
END_TEST

START_TEST(merged_jobs_share_one_file)
{
    start_with_star("--max-jobs=1", 100);
    long blocker = submit(ENDLESS);
    AWAIT(statistic("jobs_running") == 1);
    long first = submit(BFS_FROM_0);
    long second = submit(BFS_FROM_0);
    call("job.cancel", "\"job\":\"%ld\"", blocker);
    AWAIT(is_saved(first) && is_saved(second));
    struct stat status;
    ck_assert_int_eq(stat(place("data/results/%ld", first).text, &status), 0);
    ck_assert_uint_eq(status.st_nlink, 2);
    expect_star_hops(second);
}
END_TEST

START_TEST(old_jobs_leave_memory_but_are_still_answered_for)
{
    enum {
        JOBS = 600
    };
    start_with_star("--gather-ms=0", 100);
    long first = submit(BFS_FROM_0);
    for (int i = 1; i < JOBS; i++) {
        expect_end(submit(BFS_FROM_0), "done");
    }
    AWAIT(statistic("traffic_used") < statistic("traffic_limit") / 12);
    expect_star_hops(first);
    const cJSON *jobs = json_get(call("job.list", "\"state\":\"done\",\"limit\":400"), "jobs");
    long expected = first + JOBS - 400;
    for (const cJSON *record = jobs->child; record; record = record->next) {
        ck_assert_int_eq(job_of(record), expected++);
    }
    ck_assert_int_eq(expected, first + JOBS);
}
END_TEST

/* With so little memory, pages are cut short and `top` cannot hold its rows at once. */
START_TEST(short_pages_add_up_to_the_whole_top)
{
    enum {
        VERTICES = 100000
    };
    start_with_star(NULL, VERTICES);
    long job = submit("\"algorithm\":\"sssp\",\"params\":{\"source\":0}");
    expect_end(job, "done");
    long seen = 0;
    long previous = -1;
    unsigned pages = 0;
    for (long offset = 0; offset >= 0; offset = (long)json_get_number(reply, "next", -1), pages++) {
        call("job.result", "\"job\":\"%ld\",\"top\":1000000,\"limit\":1000000,\"offset\":%ld", job,
             offset);
        ck_assert_double_eq(json_get_number(reply, "total", 0), VERTICES);
        for (const cJSON *row = json_get(reply, "rows")->child; row; row = row->next, seen++) {
            long id = strtol(row->child->valuestring, NULL, 10);
            long distance = id ? id * 7919 % 1000 + 1 : 0;
            long order = distance * VERTICES + id;
            if (row->child->next->valueint != distance || order <= previous) {
                ck_abort_msg("row %ld, of vertex %ld, is wrong or out of order", seen, id);
            }
            previous = order;
        }
    }
    ck_assert_int_eq(seen, VERTICES);
    ck_assert_uint_gt(pages, 1);
}
END_TEST

START_TEST(a_full_disk_gives_errors_and_loses_nothing)
{
    start_with_star(NULL, 300000);
    limit_file_size(200 * KIB);
    long unsaved = submit(BFS_FROM_0);
    expect_star_hops(unsaved);
    ck_assert_int_eq(upload_star("h", 100000), 0);
    ck_assert_int_eq(error.kind, ERROR_IO);
    ck_assert(!is_saved(unsaved));

    limit_file_size(0);
    ck_assert_int_eq(refusal("job.submit", "\"graph\":\"g\"," ENDLESS ",\"key\":\"k\""), ERROR_IO);
    ck_assert_int_eq(refusal("graph.drop", "\"graph\":\"g\""), ERROR_IO);

    limit_file_size(RLIM_INFINITY);
    expect_star_hops(submit(BFS_FROM_0 ",\"key\":\"k\""));
    AWAIT(is_saved(unsaved) && statistic("memory_used") < 200 * KIB);
    expect_star_hops(unsaved);
    ck_assert_uint_eq(count_files("uploads"), 0);
}
END_TEST

START_TEST(a_connection_beyond_the_limit_is_told_so)
{
    start("--max-connections=1");
    ck_assert_double_eq(statistic("connections"), 1);
    struct client *reserved[4]; /* the places that an administrator has beyond the limit */
    for (size_t i = 0; i < COUNT_OF(reserved); i++) {
        reserved[i] = try_connect();
    }
    struct client *extra = try_connect();
    size_t length;
    const char *line = client_receive_line(extra, &length, &error);
    ck_assert(line && strstr(line, "\"kind\":\"busy\""));
    client_close(extra);
    for (size_t i = 0; i < COUNT_OF(reserved); i++) {
        client_close(reserved[i]);
    }
    AWAIT(statistic("connections") == 1);
}
END_TEST

static void expect_no_start(char *flag, enum error_kind kind, const char *phrase)
{
    ck_assert(!serve(flag));
    ck_assert_msg(error.kind == kind && strstr(error.message, phrase), "%s", error.message);
}

START_TEST(what_is_another_s_is_left_alone)
{
    char flag[PATH_MAX + 16];
    start_with_star(NULL, 3);
    expect_no_start(NULL, ERROR_CONFLICT, "already using");
    data_name = "other";
    expect_no_start(NULL, ERROR_CONFLICT, "already listening");
    data_name = "data";
    expect_star_hops(submit(BFS_FROM_0));
    stop(SIGTERM);

    snprintf(flag, sizeof flag, "--socket=%s", place("star").text);
    expect_no_start(flag, ERROR_CONFLICT, "no socket");

    sqlite3 *database;
    ck_assert_int_eq(sqlite3_open(place("data/catalogue.db").text, &database), SQLITE_OK);
    ck_assert_int_eq(sqlite3_exec(database, "PRAGMA user_version = 99", NULL, NULL, NULL), 0);
    sqlite3_close(database);
    expect_no_start(NULL, ERROR_INVALID, "newer release");
    ck_assert_int_eq(unlink(place("data/catalogue.db").text), 0);
    expect_no_start(NULL, ERROR_CORRUPT, "missing");
    ck_assert_uint_eq(count_files("graphs"), 1);
}
END_TEST

static const char *const bad_configs[][2] = {
    {"threads = 2\ncolour = red\n", "ini:2: unknown setting 'colour'"},
    {"[client]\nthreads = 2\n", "ini:2: unknown section"},
    {"# fine\nthreads\n", "ini:2: expected NAME = VALUE"},
    {"[server]\n  max_jobs = 1\n  threads = 0\n", "ini:3: threads: '0' is not a whole number"},
    {"io = mmap\n", "not one of uring|pread"},
    {"chunk-size = 1K\n", "at least 4.0 KiB"},
    {"buffer = lots\n", "not a size"},
    {"buffer = 30M\n", "leaves no room for jobs"},
};

START_TEST(a_bad_setting_is_explained)
{
    char flag[PATH_MAX + 16];
    snprintf(flag, sizeof flag, "--config=%s", place("ini").text);
    FILE *file = fopen(place("ini").text, "w");
    ck_assert_ptr_nonnull(file);
    fputs(bad_configs[_i][0], file);
    fclose(file);
    expect_no_start(flag, ERROR_INVALID, bad_configs[_i][1]);
}
END_TEST

static void set_up(void)
{
    snprintf(root, sizeof root, "%s", unit_folder());
    log_set_level(LOG_LEVEL_ERROR);
}

static void tear_down(void)
{
    if (child) {
        stop(SIGTERM);
    }
}

Suite *unit_suite(void)
{
    Suite *suite = suite_create("server");
    TCase *tests = tcase_create("server");
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_loop_test(tests, acknowledged_jobs_survive, 0, 2);
    tcase_add_loop_test(tests, an_import_waits_for_memory_and_leaves_nothing_if_it_ends_early, 0,
                        2);
    tcase_add_test(tests, merged_jobs_share_one_file);
    tcase_add_test(tests, old_jobs_leave_memory_but_are_still_answered_for);
    tcase_add_test(tests, short_pages_add_up_to_the_whole_top);
    tcase_add_test(tests, a_full_disk_gives_errors_and_loses_nothing);
    tcase_add_test(tests, a_connection_beyond_the_limit_is_told_so);
    tcase_add_test(tests, what_is_another_s_is_left_alone);
    tcase_add_loop_test(tests, a_bad_setting_is_explained, 0, COUNT_OF(bad_configs));
    suite_add_tcase(suite, tests);
    return suite;
}
