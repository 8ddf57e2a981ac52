#include "server/state/run_marker.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/log.h"
#include "base/util.h"

#define MAGIC "GSRUN01"
#define CALLED_EXIT 255

struct statement {
    char magic[8];
    double started;
    uint64_t oom_kills; /* on the whole machine, before the run started */
    uint64_t alone;
    uint64_t signal; /* that ended the run, or CALLED_EXIT; 0 if unknown */
};

static const int faults[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP, SIGSYS};
static struct sigaction earlier_actions[COUNT_OF(faults)];
static int file = -1;

static bool note(size_t offset, uint64_t value)
{
    return pwrite(file, &value, sizeof value, (off_t)offset) == sizeof value;
}

static void restore_actions(void)
{
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        sigaction(faults[i], &earlier_actions[i], NULL);
    }
}

/* The signal then takes its usual course, to a core dump or a sanitizer's report. A faulting
 * instruction runs again once this returns. A trap and a forbidden system call do not. */
static void on_fault(int number, siginfo_t *info, void *context)
{
    (void)context;
    note(offsetof(struct statement, signal), (uint64_t)number);
    log_flush();
    restore_actions();
    if (info->si_code <= 0 || number == SIGTRAP || number == SIGSYS) {
        raise(number);
    }
}

/* The server closes the run marker before it exits, so this exit is a plug-in's or a library's. */
static void on_exit_call(void)
{
    if (file >= 0) {
        note(offsetof(struct statement, signal), CALLED_EXIT);
    }
}

static uint64_t count_oom_kills(void)
{
    uint64_t count = 0;
    FILE *counters = fopen("/proc/vmstat", "re");
    if (counters) {
        for (char line[128]; fgets(line, sizeof line, counters);) {
            count = strncmp(line, "oom_kill ", 9) == 0 ? strtoull(line + 9, NULL, 10) : count;
        }
        fclose(counters);
    }
    return count;
}

static struct previous_run read_previous_run(const char *path, uint64_t oom_kills)
{
    struct statement last;
    if (!file_read_at(file, path, &last, sizeof last, 0, &(struct error){0}) ||
        memcmp(last.magic, MAGIC, sizeof last.magic) != 0) {
        return (struct previous_run){ENDING_CLEAN};
    }
    bool crashed = last.signal || oom_kills > last.oom_kills;
    if (last.signal == CALLED_EXIT) {
        log_warning("the last run crashed: a plug-in or a library called exit");
    } else if (last.signal) {
        log_warning("the last run crashed, with signal %d", (int)last.signal);
    } else {
        log_info("the last run was killed%s", crashed ? ", probably for want of memory" : "");
    }
    return (struct previous_run){crashed ? ENDING_CRASHED : ENDING_KILLED, last.started,
                                 last.alone};
}

struct previous_run run_marker_open(const struct folder *folder)
{
    struct path path = folder_run_marker_path(folder);
    struct statement statement = {MAGIC, clock_wall(), count_oom_kills(), 0, 0};
    struct previous_run previous_run = {ENDING_CLEAN};
    struct error error;
    file = file_open(path.text, O_RDWR | O_CREAT, &error);
    if (file >= 0) {
        previous_run = read_previous_run(path.text, statement.oom_kills);
        struct sigaction action = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO | SA_ONSTACK};
        sigfillset(&action.sa_mask); /* the signal stack has room for one handler */
        atexit(on_exit_call);
        for (size_t i = 0; i < COUNT_OF(faults); i++) {
            sigaction(faults[i], &action, &earlier_actions[i]);
        }
    }
    if (file < 0 || !file_write_at(file, path.text, &statement, sizeof statement, 0, &error)) {
        log_warning("a crash of this run would go unnoticed: %s", error.message);
    }
    return previous_run;
}

void run_marker_note_alone(uint64_t job)
{
    if (file >= 0 && !note(offsetof(struct statement, alone), job)) {
        log_warning("cannot note which job runs alone: error %d", errno);
    }
}

void run_marker_close(const struct folder *folder)
{
    if (file >= 0) {
        restore_actions();
        close(file);
        file = -1;
        folder_remove(folder_run_marker_path(folder).text);
    }
}
