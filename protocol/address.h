/* Default paths, and the socket paths and network addresses of servers. Any thread; nothing here
 * touches a network. */
#pragma once

#include <limits.h>
#include <stdint.h>
#include <sys/un.h>

#include "base/error.h"

struct address {
    char host[256]; /* a name or a numeric address, without brackets */
    uint16_t port;
};

/* $XDG_DATA_HOME/graphshare, else ~/.local/share/graphshare. */
bool address_default_data(char path[PATH_MAX], struct error *error);
/* $GS_SOCKET, else $XDG_RUNTIME_DIR/graphshare/graphshare.sock, else graphshare.sock in the default
 * data folder. */
bool address_default_socket(char path[PATH_MAX], struct error *error);
/* Finds the socket for a client that names no server. This is the default socket if $GS_SOCKET is
 * set or that socket exists. Otherwise it is the system server's socket, if that exists. The system
 * server's socket is $GS_SYSTEM_SOCKET, which may be empty for none, else
 * /run/graphshare/graphshare.sock. The call looks at the file system, so it may block. */
bool address_find_socket(char path[PATH_MAX], struct error *error);
/* Fills `address` for bind or connect. A path too long for it is refused, not cut short. */
bool address_unix(const char *path, struct sockaddr_un *address, struct error *error);

/* Reads "localhost:7400", "127.0.0.1:0" or "[::1]:7400". */
bool address_parse(const char *text, struct address *address, struct error *error);
/* Whether the host is "localhost" or a numeric loopback address. No name is looked up. */
bool address_is_loopback(const struct address *address);
