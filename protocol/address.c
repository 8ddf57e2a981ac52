#include "protocol/address.h"

#include <arpa/inet.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/file.h"

#define SYSTEM_SOCKET "/run/graphshare/graphshare.sock"

/* The XDG specification says to ignore relative paths. */
static const char *folder_variable(const char *name)
{
    const char *value = getenv(name);
    return value && value[0] == '/' ? value : NULL;
}

bool address_default_data(char path[PATH_MAX], struct error *error)
{
    const char *data = folder_variable("XDG_DATA_HOME");
    if (data) {
        return file_path(path, error, "%s/graphshare", data);
    }
    const char *home = folder_variable("HOME");
    struct passwd entry;
    struct passwd *user = NULL;
    char scratch[4096];
    if (!home && getpwuid_r(geteuid(), &entry, scratch, sizeof scratch, &user) == 0 && user) {
        home = user->pw_dir;
    }
    if (!home) {
        return error_set(error, ERROR_INVALID,
                         "this user has no home folder; set HOME or XDG_DATA_HOME");
    }
    return file_path(path, error, "%s/.local/share/graphshare", home);
}

bool address_default_socket(char path[PATH_MAX], struct error *error)
{
    const char *chosen = getenv("GS_SOCKET");
    if (chosen && *chosen) {
        return file_path(path, error, "%s", chosen);
    }
    const char *runtime = folder_variable("XDG_RUNTIME_DIR");
    if (runtime) {
        return file_path(path, error, "%s/graphshare/graphshare.sock", runtime);
    }
    char data[PATH_MAX];
    return address_default_data(data, error) && file_path(path, error, "%s/graphshare.sock", data);
}

/* The choice depends on whether the socket file exists, not on whether a server answers. A command
 * meant for the user's own server must not reach the system server just because the user's has
 * crashed. */
bool address_find_socket(char path[PATH_MAX], struct error *error)
{
    const char *chosen = getenv("GS_SOCKET");
    const char *system = getenv("GS_SYSTEM_SOCKET");
    system = system ? system : SYSTEM_SOCKET;
    bool has_default = address_default_socket(path, error);
    if ((chosen && *chosen) || (has_default && access(path, F_OK) == 0) ||
        access(system, F_OK) != 0) {
        return has_default;
    }
    return file_path(path, error, "%s", system);
}

bool address_unix(const char *path, struct sockaddr_un *address, struct error *error)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    size_t length = strlen(path);
    if (length == 0) {
        return error_set(error, ERROR_INVALID, "the socket path is empty");
    }
    if (length >= sizeof address->sun_path) {
        return error_set(error, ERROR_INVALID,
                         "the socket path %.300s is too long (%zu bytes, of at most %zu); "
                         "choose a shorter one with --socket",
                         path, length, sizeof address->sun_path - 1);
    }
    memcpy(address->sun_path, path, length);
    return true;
}

static bool parse_port(const char *text, uint16_t *port)
{
    size_t digits = strspn(text, "0123456789");
    unsigned long number = strtoul(text, NULL, 10);
    *port = (uint16_t)number;
    return digits > 0 && !text[digits] && number <= UINT16_MAX;
}

bool address_parse(const char *text, struct address *address, struct error *error)
{
    const char *colon = strrchr(text, ':');
    size_t length = colon ? (size_t)(colon - text) : 0;
    bool bracketed = length >= 2 && text[0] == '[' && text[length - 1] == ']';
    const char *host = text + bracketed;
    length -= bracketed ? 2 : 0;
    if (length == 0 || length >= sizeof address->host ||
        strcspn(host, bracketed ? "[]" : ":[]") != length ||
        !parse_port(colon + 1, &address->port)) {
        return error_set(error, ERROR_INVALID,
                         "'%.300s' is not HOST:PORT, such as 127.0.0.1:7400 or [::1]:7400", text);
    }
    memcpy(address->host, host, length);
    address->host[length] = '\0';
    return true;
}

bool address_is_loopback(const struct address *address)
{
    struct in_addr four;
    struct in6_addr six;
    if (inet_pton(AF_INET, address->host, &four) == 1) {
        return ntohl(four.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    }
    if (inet_pton(AF_INET6, address->host, &six) == 1) {
        return IN6_IS_ADDR_LOOPBACK(&six);
    }
    return strcmp(address->host, "localhost") == 0;
}
