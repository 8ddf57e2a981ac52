/* The server's parent is a watchdog process, joined to the caller by a socket pair. However the
 * caller ends, the pair closes; the watchdog then stops the server and removes the temporary files.
 * So the caller needs no signal handler. The watchdog sends two ints: the server's pid, and later
 * its wait status. */
#include "client/launch.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/util.h"
#include "client/client.h"

#define PROGRAM "graphshared"
#define SOCKET_NAME "/graphshare.sock"

enum {
    MAX_ARGUMENTS = 128,
    CHANNEL_FD = 3,
    START_SECONDS = 120,
    STOP_SECONDS = 30,
    EXIT_CANNOT_RUN = 127,
};

static bool find_program(char path[PATH_MAX], struct error *error)
{
    const char *chosen = getenv("GRAPHSHARED");
    if (chosen && *chosen) {
        return file_path(path, error, "%s", chosen);
    }
    char self[PATH_MAX] = {0};
    if (readlink("/proc/self/exe", self, sizeof self - 1) > 0) {
        const char *folder = dirname(self);
        static const char *const places[] = {"", "../server/"};
        for (size_t i = 0; i < COUNT_OF(places); i++) {
            if (file_path(path, error, "%s/%s" PROGRAM, folder, places[i]) &&
                access(path, X_OK) == 0) {
                return true;
            }
        }
    }
    return file_path(path, error, PROGRAM);
}

static bool make_temporary(char path[PATH_MAX], const char *parent, struct error *error)
{
    if (!file_path(path, error, "%s/graphshare-XXXXXX", parent) ||
        !(mkdtemp(path) || error_system(error, errno, "cannot create a folder in %s", parent))) {
        *path = '\0';
        return false;
    }
    return true;
}

const char *launch_temporary_folder(void)
{
    const char *named = getenv("TMPDIR");
    return named && *named ? named : access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp";
}

static bool make_folders(struct launch *launch, struct error *error)
{
    if (!make_temporary(launch->folder, launch_temporary_folder(), error)) {
        return false;
    }
    /* A socket's path has a short limit, which $TMPDIR may exceed. */
    bool fits =
        strlen(launch->folder) + sizeof SOCKET_NAME < sizeof(struct sockaddr_un){0}.sun_path;
    return (fits || make_temporary(launch->socket_folder, "/tmp", error)) &&
           file_path(launch->socket, error, "%s" SOCKET_NAME,
                     fits ? launch->folder : launch->socket_folder) &&
           file_path(launch->log, error, "%s/log", launch->folder);
}

static void remove_folders(const struct launch *launch)
{
    struct error ignored;
    if (*launch->folder) {
        file_remove(launch->folder, &ignored);
    }
    if (*launch->socket_folder) {
        file_remove(launch->socket_folder, &ignored);
    }
}

static bool becomes_readable(int fd, int milliseconds)
{
    return poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, milliseconds) > 0;
}

/* Releases the caller's terminal, pipes and connections, which others may be waiting to see closed,
 * and moves the channel to CHANNEL_FD. */
static void watchdog_detach(const struct launch *launch, int channel)
{
    setsid();
    dup2(channel, CHANNEL_FD);
    fcntl(CHANNEL_FD, F_SETFD, FD_CLOEXEC);
    dup2(open("/dev/null", O_RDONLY), STDIN_FILENO);
    dup2(open(launch->log, O_WRONLY | O_CREAT | O_APPEND, 0600), STDERR_FILENO);
    dup2(STDERR_FILENO, STDOUT_FILENO);
    closefrom(CHANNEL_FD + 1);
    signal(SIGCHLD, SIG_DFL);
}

static _Noreturn void server_exec(const char *const *arguments)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    /* Inside an MPI or Slurm step, the server would mistake itself for one of that step's ranks. */
    unsetenv("OMPI_COMM_WORLD_SIZE");
    unsetenv("PMI_SIZE");
    unsetenv("PMIX_RANK");
    execvp(arguments[0], (char *const *)arguments);
    dprintf(STDERR_FILENO, "cannot run %s: %s; set GRAPHSHARED to its path\n", arguments[0],
            strerror(errno));
    _exit(EXIT_CANNOT_RUN);
}

/* The server's wait status, once it has died or has been stopped because the channel closed. */
static int watchdog_watch(pid_t server)
{
    int status = 0;
    while (!becomes_readable(CHANNEL_FD, 50)) {
        if (waitpid(server, &status, WNOHANG) == server) {
            return status;
        }
    }
    kill(server, SIGTERM);
    double deadline = clock_now() + STOP_SECONDS;
    while (waitpid(server, &status, WNOHANG) == 0) {
        if (clock_now() > deadline) {
            kill(server, SIGKILL);
        }
        poll(NULL, 0, 1);
    }
    return status;
}

static _Noreturn void watchdog_run(const struct launch *launch, int channel,
                                   const char *const *arguments)
{
    /* A signal meant for the caller, sent by name or to a whole tree, must not end the watchdog. */
    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, NULL);
    watchdog_detach(launch, channel);

    int server = fork();
    if (server == 0) {
        server_exec(arguments);
    }
    if (server > 0) {
        send(CHANNEL_FD, &server, sizeof server, MSG_NOSIGNAL);
        int status = watchdog_watch(server);
        send(CHANNEL_FD, &status, sizeof status, MSG_NOSIGNAL);
        /* The log stays until the caller, who may want to show it, has closed its end. */
        poll(&(struct pollfd){.fd = CHANNEL_FD}, 1, -1);
    }
    remove_folders(launch);
    _exit(0);
}

static bool receive_int(int channel, int *value)
{
    return TEMP_FAILURE_RETRY(recv(channel, value, sizeof *value, MSG_WAITALL)) == sizeof *value;
}

static bool start_watchdog(struct launch *launch, const struct launch_options *options,
                           struct error *error)
{
    char program[PATH_MAX];
    char data[PATH_MAX];
    if (!find_program(program, error) || !file_path(data, error, "%s/data", launch->folder)) {
        return false;
    }
    const char *const own[] = {program,    "--data",       options->data ? options->data : data,
                               "--socket", launch->socket, NULL};
    const char *const *const parts[] = {options->launcher, own, options->flags};
    const char *arguments[MAX_ARGUMENTS + 1] = {0};
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        for (const char *const *word = parts[i]; word && *word; word++) {
            if (count == MAX_ARGUMENTS) {
                return error_set(error, ERROR_INVALID, "too many flags for " PROGRAM);
            }
            arguments[count++] = *word;
        }
    }

    int pair[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) != 0) {
        return error_system(error, errno, "cannot start " PROGRAM);
    }
    launch->watchdog = fork();
    if (launch->watchdog == 0) {
        close(pair[0]);
        watchdog_run(launch, pair[1], arguments);
    }
    int code = errno;
    close(pair[1]);
    if (launch->watchdog < 0) {
        close(pair[0]);
        return error_system(error, code, "cannot start " PROGRAM);
    }
    launch->channel = pair[0];
    return true;
}

static bool wait_until_ready(struct launch *launch, struct error *error)
{
    if (!receive_int(launch->channel, &launch->server)) {
        return error_set(error, ERROR_IO, "cannot start " PROGRAM);
    }
    for (double deadline = clock_now() + START_SECONDS; clock_now() < deadline;) {
        struct error not_yet;
        struct client *client =
            client_connect(&(struct client_target){.socket = launch->socket}, &not_yet);
        if (client) {
            client_close(client);
            return true;
        }
        if (becomes_readable(launch->channel, 2)) {
            return error_set(error, ERROR_IO, PROGRAM " did not start");
        }
    }
    return error_set(error, ERROR_IO, PROGRAM " was not ready after %d seconds", START_SECONDS);
}

static void show_log(const struct launch *launch)
{
    FILE *log = fopen(launch->log, "re");
    if (!log) {
        return;
    }
    char line[1024];
    while (fgets(line, sizeof line, log)) {
        fputs(line, stderr);
    }
    fclose(log);
}

bool launch_start(struct launch *launch, const struct launch_options *options, struct error *error)
{
    *launch = (struct launch){.channel = -1};
    if (!make_folders(launch, error) || !start_watchdog(launch, options, error)) {
        remove_folders(launch);
        return false;
    }
    if (!wait_until_ready(launch, error)) {
        struct error ignored;
        launch_stop(launch, &ignored);
        return false;
    }
    return true;
}

bool launch_stop(struct launch *launch, struct error *error)
{
    shutdown(launch->channel, SHUT_WR);
    int status = 0;
    bool got_status = receive_int(launch->channel, &status);
    if (!got_status || status != 0) {
        show_log(launch);
    }
    close(launch->channel);
    TEMP_FAILURE_RETRY(waitpid(launch->watchdog, NULL, 0));
    if (!got_status) {
        remove_folders(launch);
        return error_set(error, ERROR_IO, PROGRAM " was killed");
    }
    if (WIFSIGNALED(status)) {
        return error_set(error, ERROR_IO, PROGRAM " died: %s", strsignal(WTERMSIG(status)));
    }
    return status == 0 ||
           error_set(error, ERROR_IO, PROGRAM " exited with status %d", WEXITSTATUS(status));
}
