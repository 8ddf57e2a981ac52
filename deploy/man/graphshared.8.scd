graphshared(8) "GraphShare @VERSION@" "GraphShare manual"

# NAME

graphshared - server that runs many graph jobs at once

# SYNOPSIS

*graphshared* [*--*_SETTING_ _VALUE_]... [*--check*]

*graphshared* *--help* | *--version*

# DESCRIPTION

*graphshared* stores graphs and runs jobs on them for *gsctl*(1) and other JSON-RPC 2.0 clients.
Jobs on one graph share their reads, and jobs of one algorithm share their arithmetic. The edges
need not fit in memory.

It stays in the foreground and logs to stderr. With no flags it serves the user who starts it, from
that user's own folders. What it has acknowledged survives a crash, and interrupted jobs run again.

Root and the server's own user are the tenant *admin*. Anyone else must first be made a tenant:

```
gsctl tenant add ann --user ann --memory 4G --disk 100G
```

# OPTIONS

Write a flag as *--name* _VALUE_ or *--name=*_VALUE_. Sizes read as 512M, 512MiB or 1.5g, in powers
of 1024, and times as 90s, 15m, 12h or 30d. Defaults are in brackets. SIGHUP applies the settings
that are said to reload. *graphshared.ini*(5) takes the same names.

*--check*
	read the settings and the certificate, say what is wrong, and exit

@FLAGS@

# SIGNALS

*SIGTERM*, *SIGINT*
	Refuse new jobs, give running ones the time of *--drain*, save their answers and exit. A second
	signal ends the wait.

*SIGHUP*, *SIGUSR1*
	Read the settings and the certificate again. A bad file changes nothing. Under *mpirun*(1), send
	SIGUSR1: mpirun passes it on, whereas SIGHUP makes it end the ranks.

*SIGUSR2*
	Ignored.

# THE SERVICE

*graphshare.service* runs the server as the user *graphshare*. The server tells systemd when it is
ready, reloading and stopping, and is restarted if it fails or its event loop stalls for a minute.

The service sees no home folder, has a /tmp of its own, and can write only in its data folder. For
a further disk, create a folder that *graphshare* owns, add a *data* line to the configuration, and
give this to *systemctl edit graphshare*:

```
[Service]
ReadWritePaths=-/mnt/ssd1/graphshare
```

# ENVIRONMENT

*GS_SOCKET*
	The default of *--socket*.

*XDG_DATA_HOME*, *XDG_RUNTIME_DIR*
	Hold the default data folder and socket, each in a folder named graphshare.

*OMP_NUM_THREADS*, *OMP_PROC_BIND* and OpenMP's other variables
	Have no effect. Use *--threads*, and *taskset*(1) to choose cores.

*NOTIFY_SOCKET*, *WATCHDOG_USEC*, *WATCHDOG_PID*
	Set by a service manager; see *sd_notify*(3).

# FILES

_@CONFIG@_
	The service's settings. The server reads no file unless *--config* names it.

_/var/lib/graphshare_
	The service's graphs, results and catalogue.

_/run/graphshare/graphshare.sock_
	The service's socket.

# EXIT STATUS

0 after a clean stop, 1 if it cannot start, and 2 for a bad setting.

# EXAMPLES

@EXAMPLES@

# SEE ALSO

*graphshared.ini*(5), *gsctl*(1), *gsbench*(1)

In share/doc/graphshare/docs: server.md, operations.md, security.md and protocol.md.
