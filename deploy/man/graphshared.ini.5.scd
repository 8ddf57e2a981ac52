graphshared.ini(5) "GraphShare @VERSION@" "GraphShare manual"

# NAME

graphshared.ini - settings of the GraphShare server

# SYNOPSIS

_@CONFIG@_

# DESCRIPTION

*graphshared*(8) reads the file that *--config* names. Each line is _NAME_ = _VALUE_, a comment that
starts with # or ;, or the optional heading [server]. An unknown name is an error, and flags win
over the file. Only *data* may have several lines; for any other name the last line wins, with a
warning.

A comment may also follow a value, after a space: *memory = 8G # half*. A # inside a word is part of
the value. In a path, a # after a space is kept, with a warning, if a file or folder of that name
exists. Otherwise it starts a comment if a space follows it, and is an error if a word does.

Sizes read as 512M, 512MiB or 1.5g, in powers of 1024, and times as 90s, 15m, 12h or 30d. Defaults
are in brackets. The settings that are said to reload take effect on SIGHUP, which *systemctl reload
graphshare* sends. The others need a restart.

*graphshared --config* _FILE_ *--check* says what is wrong with a file.

# SETTINGS

@KEYS@

# EXAMPLE

A server for several teams, some on other machines. The key must be readable by the server's user.

```
[server]
data = /var/lib/graphshare
socket = /run/graphshare/graphshare.sock
memory = 16G
retention = 14d
listen = 0.0.0.0:7420
tls-cert = /etc/graphshare/server.crt
tls-key = /etc/graphshare/server.key
```

# SEE ALSO

*graphshared*(8), *gsctl*(1)

In share/doc/graphshare/docs: server.md.
