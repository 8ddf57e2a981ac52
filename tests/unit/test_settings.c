/* Settings and targets, read without opening any socket. */
#include <stdio.h>
#include <string.h>

#include "base/util.h"
#include "client/client.h"
#include "server/config/settings.h"
#include "tests/unit/unit.h"

static struct settings settings;
static struct error error;

static bool read_line(const char *flags)
{
    static char words[1024];
    static char *arguments[32];
    int count = 0;
    snprintf(words, sizeof words, "graphshared --data=/d --socket=/s --threads=1 %s", flags);
    for (char *word = strtok(words, " "); word; word = strtok(NULL, " ")) {
        arguments[count++] = word;
    }
    return settings_read(&settings, count, arguments, &error);
}

static const char *write_file(const char *text)
{
    static char path[512];
    if (!*path) {
        snprintf(path, sizeof path, "%s/file", unit_folder());
    }
    FILE *file = fopen(path, "w");
    ck_assert_ptr_nonnull(file);
    fputs(text, file);
    ck_assert_int_eq(fclose(file), 0);
    return path;
}

static const struct {
    const char *flags;
    const char *message_part;
} refusals[] = {
    {"--listen 0.0.0.0:7400", "--allow-plaintext"},
    {"--listen [::]:7400 --allow-plaintext off", "--tls-cert"},
    {"--listen 192.0.2.1:7400", "beyond loopback"},
    {"--listen 127.0.0.1.example:7400", "beyond loopback"},
    {"--listen 7400", "HOST:PORT"},
    {"--allow-plaintext yes", "off|on"},
    {"--listen 127.0.0.1:0 --tls-cert c", "--tls-key"},
    {"--tls-cert c --tls-key k", "--listen"},
    {"--socket-mode 668", "octal"},
    {"--socket-mode 4666", "octal"},
    {"--import-folders /a:b", "'b'"},
    {"--import-folders /a::/b", "must start with /"},
    {"--retention -1", "duration"},
    {"--retention 1w", "duration"},
    {"--drain s", "duration"},
    {"--drain 1e3", "duration"},
    {"--drain inf", "duration"},
    {"--idle-timeout 99999999d", "100 years"},
    {"--max-nesting 1000", "--max-nesting"},
    {"--max-batch 0", "--max-batch"},
    {"--memory 32M --max-request 2M", "raise --memory"},
    {"--memory 32M --max-output 2M", "--max-output"},
};

START_TEST(a_bad_setting_is_named)
{
    ck_assert(!read_line(refusals[_i].flags));
    ck_assert_int_eq(error.kind, ERROR_INVALID);
    ck_assert_msg(strstr(error.message, refusals[_i].message_part), "%s", error.message);
}

START_TEST(beyond_loopback_needs_tls_or_consent)
{
    ck_assert(read_line("--listen 0.0.0.0:7400 --allow-plaintext on") && settings.allow_plaintext);
    ck_assert(read_line("--listen [::]:7400 --tls-cert c --tls-key k"));
    ck_assert(read_line("--listen 127.8.9.1:7400") && !settings.allow_plaintext);
    ck_assert(read_line("--listen [::1]:7400") && read_line("--listen localhost:7400"));
}

START_TEST(durations_and_modes_are_read)
{
    ck_assert(read_line("--retention 30d --drain 0.5s --idle-timeout 12h --stall-timeout 15m "
                        "--auth-timeout 90 --checkpoint-interval 250ms --socket-mode 0660"));
    ck_assert_double_eq(settings.retention, 2592000);
    ck_assert_double_eq(settings.drain, 0.5);
    ck_assert_double_eq(settings.idle_timeout, 43200);
    ck_assert_double_eq(settings.stall_timeout, 900);
    ck_assert_double_eq(settings.auth_timeout, 90);
    ck_assert_double_eq(settings.engine.checkpoint_interval, 0.25);
    ck_assert_uint_eq(settings.socket_mode, 0660);
}

START_TEST(a_reload_takes_only_what_can_change)
{
    char flags[600];
    snprintf(flags, sizeof flags, "--drain 3 --config %s",
             write_file("memory = 32M\nmax-batch = 7\nmax-nesting = 9\n"));
    ck_assert(read_line(flags));
    write_file("memory = 8G\nmax-batch = 8\ndrain = 4\nmax-connections = 8\n");
    ck_assert(settings_reload(&settings, &error));
    ck_assert(settings.max_batch == 8 && settings.max_nesting == 32 && settings.drain == 3);
    ck_assert(settings.memory == 32 * MIB && settings.max_request == MIB);
    ck_assert_uint_eq(settings.max_tenant_connections, 6);

    write_file("memory = 8G\nmax-batch = 9\nmax-request = 16M\n");
    ck_assert(!settings_reload(&settings, &error));
    ck_assert_uint_eq(settings.max_batch, 8);
}

START_TEST(a_client_uses_tls_beyond_loopback)
{
    ck_assert(client_uses_tls(&(struct client_target){.host = "192.0.2.1:7400"}));
    ck_assert(client_uses_tls(&(struct client_target){.host = "localhost.example:7400"}));
    ck_assert(client_uses_tls(&(struct client_target){.host = "localhost:1", .tls = true}));
    ck_assert(client_uses_tls(&(struct client_target){.host = "[::1]:1", .ca_file = "ca"}));
    ck_assert(!client_uses_tls(&(struct client_target){.host = "192.0.2.1:1", .plaintext = true}));
    ck_assert(!client_uses_tls(&(struct client_target){.host = "127.0.0.1:1"}));
    ck_assert(!client_uses_tls(&(struct client_target){.socket = "/s", .ca_file = "ca"}));
}

START_TEST(a_token_file_holds_one_word)
{
    char token[8];
    ck_assert(client_read_token(write_file(" secret7\r\n\n"), token, sizeof token, &error));
    ck_assert_str_eq(token, "secret7");
    static const char *const bad[] = {"", "\n", "secret 2", "secret78", "secret\x1b"};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        ck_assert(!client_read_token(write_file(bad[i]), token, sizeof token, &error));
        ck_assert(error.kind == ERROR_INVALID && !strstr(error.message, "secret"));
    }
}

Suite *unit_suite(void)
{
    Suite *suite = suite_create("settings");
    TCase *tests = tcase_create("settings");
    tcase_add_loop_test(tests, a_bad_setting_is_named, 0, COUNT_OF(refusals));
    tcase_add_test(tests, beyond_loopback_needs_tls_or_consent);
    tcase_add_test(tests, durations_and_modes_are_read);
    tcase_add_test(tests, a_reload_takes_only_what_can_change);
    tcase_add_test(tests, a_client_uses_tls_beyond_loopback);
    tcase_add_test(tests, a_token_file_holds_one_word);
    suite_add_tcase(suite, tests);
    return suite;
}
