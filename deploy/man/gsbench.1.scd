gsbench(1) "GraphShare @VERSION@" "GraphShare manual"

# NAME

gsbench - generate graphs and measure a GraphShare server on them

# SYNOPSIS

*gsbench* _COMMAND_ [_OPTION_]...

*gsbench* *--help* | *--version*

# DESCRIPTION

*gsbench* times workloads on a real *graphshared*(8), by default one that it starts itself. It
checks the answers, and a wrong one fails the run. Defaults are in brackets.

# COMMANDS

@COMMANDS@

# ENVIRONMENT

*GRAPHSHARED*
	The server program. By default it is the one beside *gsbench*, else on the PATH.

*OMP_PROC_BIND*
	How a peer's threads are bound to cores; _true_ unless it is set.

*TMPDIR*
	Where graphs are kept without *--data*, in place of _/var/tmp_.

# EXIT STATUS

0 when done, 1 for a wrong answer or another failure, 2 for wrong usage, and 3 if the server that
it was told to use does not answer.

# SEE ALSO

*graphshared*(8), *gsctl*(1)

In share/doc/graphshare/docs: gsbench.md and performance.md.
