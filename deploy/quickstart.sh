#!/bin/sh
# From a fresh checkout to answers: installs what is missing, builds, and runs a mix of jobs on a
# private server, which is gone again when this ends.
set -eu

usage() {
    cat <<EOF
Examples:
  deploy/quickstart.sh
  deploy/quickstart.sh edges.txt.gz --undirected

Usage: deploy/quickstart.sh [FILE [OPTION]...]
Without FILE it generates a graph. The options are those of 'gsctl import'.
GS_BUILD names another build folder than build.
EOF
}

heading() {
    printf '\n== %s\n' "$1"
}

# Prints each word as a shell needs it typed, after a space.
quote() {
    for word in "$@"; do
        case $word in
        '' | *[!A-Za-z0-9_./=:+,@%-]*)
            printf " '%s'" "$(printf '%s' "$word" | sed "s/'/'\\\\''/g")"
            ;;
        *) printf ' %s' "$word" ;;
        esac
    done
}

build_programs() (
    cd "$root"
    # shellcheck source=deploy/setup.sh
    . deploy/setup.sh
    # shellcheck disable=SC2086 # a list of words
    setup_packages $BUILD_PACKAGES
    if [ -n "${GS_BUILD:-}" ]; then
        setup_build "$GS_BUILD" # a release too, unless it was set up otherwise
    else
        setup_build build -Dbuildtype=release
    fi
)

clean_up() {
    if [ -n "$server" ]; then
        kill "$server" 2>/dev/null || true
        wait "$server" || true
    fi
    rm -rf "$scratch" "$socket_folder"
}

start_server() {
    server='' socket_folder=''
    # Unlike /tmp, /var/tmp is seldom kept in memory.
    scratch=$(mktemp -d "${TMPDIR:-/var/tmp}/graphshare-XXXXXX")
    trap clean_up EXIT
    trap 'exit 1' HUP INT PIPE TERM
    socket_folder=$(mktemp -d /tmp/graphshare-XXXXXX) # a socket's path must be short
    export GS_SOCKET="$socket_folder/socket"
    # Each submission is a process of its own, so the server gathers for longer than its usual 3 ms.
    "$graphshared" --data "$scratch/data" --socket "$GS_SOCKET" --gather-ms 50 --drain 0 \
        </dev/null >"$scratch/log" 2>&1 &
    server=$!
    until "$gsctl" stats >/dev/null 2>&1; do
        if ! kill -0 "$server" 2>/dev/null; then
            cat "$scratch/log" >&2
            echo "The server did not start." >&2
            exit 1
        fi
        sleep 0.05
    done
}

# Remembers every job, and the first of each algorithm. A refusal, such as that of SSSP on negative
# weights, has been printed and does not stop the other jobs.
submit() {
    if job=$("$gsctl" submit demo "$@"); then
        jobs="$jobs $job"
        [ "$1" = "$last_algorithm" ] || firsts="$firsts $job"
        last_algorithm=$1
    else
        status=1
        return 1
    fi
}

submit_searches() {
    while IFS= read -r vertex; do
        submit "$1" --source="$vertex" || break
    done <"$scratch/sources"
}

submit_mix() {
    jobs='' firsts='' last_algorithm=''
    for damping in 0.85 0.8 0.9 0.95; do
        submit pagerank --damping "$damping" --iterations 10 || break
    done
    submit_searches sssp
    submit_searches bfs
    for _ in 1 2 3 4; do
        submit wcc || break
    done
}

print_next_steps() {
    program=$(quote "$gsctl")
    source=$(quote "--source=$(head -n 1 "$scratch/sources" | tr -d '\000-\037\177')")
    cat <<EOF
That server has stopped. These need none:
 $program run$(quote "$@") pagerank wcc -o answers.csv
 $program --help
To keep graphs and share work, leave this running in another terminal:
 $(quote "$graphshared")
and then, in this one:
 $program import demo$(quote "$@")
 $program submit demo bfs$source --wait
 $program result "\$(${program# } submit demo pagerank)" --top 10
EOF
}

case ${1:-} in
-h | --help) usage && exit 0 ;;
-*) usage >&2 && exit 2 ;;
esac
if [ $# -gt 0 ] && { [ -d "$1" ] || [ ! -r "$1" ]; }; then
    echo "Cannot read the file $1. Name an edge list, or nothing for a generated graph." >&2
    exit 1
fi

root=$(cd "$(dirname "$0")/.." && pwd)
[ "$root" != "$PWD" ] || root=.
case ${GS_BUILD:-} in
/*) build=$GS_BUILD ;;
*) build=$root/${GS_BUILD:-build} ;;
esac
build=${build#./}
gsctl=$build/client/gsctl
graphshared=$build/server/graphshared
status=0

echo "== Building in $build; the first time takes a minute or two"
build_programs

if [ $# -eq 0 ]; then
    set -- "$build/kron-18.txt" --undirected
    heading "Generating a Kronecker graph in $1"
    "$build/bench/gsbench" generate kron --scale 18 -o "$1"
fi

heading "Importing into a private server"
start_server
"$gsctl" import demo "$@"
"$gsctl" info demo --sample >"$scratch/sample"
head -n 4 "$scratch/sample" >"$scratch/sources"

heading "Running PageRank, SSSP, BFS and WCC, several of each, all at once"
submit_mix
[ -n "$jobs" ] || exit 1
# shellcheck disable=SC2086 # a list of words
"$gsctl" wait $jobs >/dev/null || status=1
"$gsctl" jobs

heading "The first answer of each algorithm"
# shellcheck disable=SC2086 # a list of words
"$gsctl" wait $firsts || status=1

heading "What was shared"
"$gsctl" stats

heading "What next"
print_next_steps "$@"
[ "$status" -eq 0 ]
