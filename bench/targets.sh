#!/bin/sh
# Measures the published figures that `gsbench suite` does not, one gsbench command each.
set -eu

root=$(cd "$(dirname "$0")/.." && pwd)
gsbench=${GSBENCH:-$root/build/bench/gsbench}
scale=${SCALE:-22}
kron=kron-$scale
road=road-${SIDE:-2000}x${SIDE:-2000}

sharing_rows="bytes staggered"
latency_rows="probe road-beside cold idle"
library_rows="triangles betweenness kcore scc run-ahead"
file_rows="files files-dense"
growth_rows="updates compact spill ranks-2 ranks-4"
tenant_rows="crowd flood weights memory"
further_rows="avx2 scale large jobs threads gridgraph sharing graphso chunks mixes"

usage() {
    cat <<EOF
Examples:
  bench/targets.sh ~/peers ~/bench library files
  bench/targets.sh - ~/bench bytes staggered
  bench/targets.sh ~/peers ~/bench latency -- --repeats 5

Usage: bench/targets.sh PEERS WORK [ROW]... [-- GSBENCH OPTION...]
PEERS is the folder of peers' programs, or - for none. WORK keeps the graphs between runs, and
gets each row's table, JSON, page and chart in WORK/reports. With no ROW, it runs the rows of
latency. For speed against gapbs, use gsbench suite.

Rows:
  $sharing_rows
  latency: $latency_rows
  library: $library_rows
  $file_rows
  growth: $growth_rows
  tenants: $tenant_rows
  further: $further_rows
  all

Environment: GSBENCH (the program), SCALE (22), SIDE (2000), MEMORY (of the row large: 320M),
TENANT_SCALE (of the tenants' rows: 18), ROAD_BUFFER (of the row run-ahead: 0.1x).
EOF
}

# bench TITLE OPTION...: runs the current row.
bench() {
    printf '\n== %s: %s\n' "$row" "$1"
    shift
    report=$work/reports/$row
    # shellcheck disable=SC2086  # the user's options are meant to split
    "$gsbench" run --data "$work" --json "$report.json" --html "$report.html" \
        --svg "$report.svg" --graph "$kron" "$@" $options >"$report.txt"
    cat "$report.txt"
}

# against PEER TITLE OPTION...
against() {
    peer=$1
    title=$2
    shift 2
    if [ "$peers" = - ]; then
        bench "$title" "$@"
    else
        bench "$title" --peers "$peers" --peer "$peer" "$@"
    fi
}

# tenants TITLE: runs the scenario that the current row is named after.
tenants() {
    printf '\n== %s: %s\n' "$row" "$1"
    report=$work/reports/$row
    # shellcheck disable=SC2086  # the user's options are meant to split
    "$gsbench" tenants "$row" --data "$work" --json "$report.json" --scale "${TENANT_SCALE:-18}" \
        $options >"$report.txt"
    cat "$report.txt"
}

# files TITLE GRAPH OPTION...: times gsctl on a file.
files() {
    printf '\n== %s: %s\n' "$row" "$1"
    shift
    report=$work/reports/$row
    [ "$peers" = - ] || set -- "$@" --peers "$peers"
    # shellcheck disable=SC2086  # the user's options are meant to split
    "$gsbench" files "$@" --data "$work" --json "$report.json" $options >"$report.txt"
    cat "$report.txt"
}

# growth TITLE OPTION...: runs the scenario that the current row is named after.
growth() {
    printf '\n== %s: %s\n' "$row" "$1"
    shift
    report=$work/reports/$row
    # shellcheck disable=SC2086  # the user's options are meant to split
    "$gsbench" growth "${row%-*}" "$kron" --data "$work" --json "$report.json" "$@" \
        $options >"$report.txt"
    cat "$report.txt"
}

disk_rate() {
    if ! command -v fio >/dev/null; then
        echo "Install fio to see the disk's own read rate beside this."
        return
    fi
    fio --name=disk --filename="$work/fio.tmp" --size=2G --rw=read --bs=1M --direct=1 \
        --ioengine=io_uring --iodepth=32 --runtime=10 --time_based --unlink=1 |
        grep 'READ:' | tee -a "$report.txt"
}

# 1, 2, 4... and the number of cores.
thread_counts() {
    cores=$(nproc)
    count=1
    while [ "$count" -lt "$cores" ]; do
        printf '%s,' "$count"
        count=$((count * 2))
    done
    echo "$cores"
}

measure() {
    row=$1
    case $row in
    bytes)
        bench "bytes read by jobs together, and one at a time" \
            --buffer 0.25x --cold --compare serial,shared
        ;;
    staggered)
        bench "bytes read by staggered jobs with only reads shared, and one at a time" \
            --mix pagerank:4 --arrival staggered:0.1 --buffer 0.25x --cold --compare serial,reads
        ;;
    probe)
        bench "small searches beside heavy jobs" --graph "$road" --buffer 0.25x \
            --mix bfs:200:max_depth=2 --arrival sequential:0.02 \
            --background 8 --background-graph "$kron"
        ;;
    road-beside)
        bench "whole searches beside heavy jobs" --graph "$road" --buffer all \
            --mix bfs:8 --arrival sequential:0.2 --background 8 --background-graph "$kron"
        ;;
    cold)
        bench "what a small search reads" --graph "$road" --cold --mix bfs:max_depth=2
        ;;
    idle) bench "the stored size, and an idle server's CPU use" --jobs 4 --idle 5 ;;
    triangles | betweenness) against gapbs "against gapbs" --buffer all --mix "$row" ;;
    kcore) against igraph "against igraph" --buffer all --mix kcore ;;
    scc) against igraph "against igraph" --graph "$kron-directed" --buffer all --mix scc ;;
    run-ahead)
        bench "a search with and without run-ahead" --graph "$road" --buffer "${ROAD_BUFFER:-0.1x}" --cold \
            --mix sssp --sweep run-ahead=off,on
        ;;
    files) files "import, result and export" "$kron" --memory 256M --tenth ;;
    files-dense)
        dense=$work/dense-$((scale - 2)).txt
        [ -f "$dense" ] || "$gsbench" generate kron --scale $((scale - 2)) --degree 160 -o "$dense"
        files "import time against the number of edges" "$dense" --undirected --memory 256M --tenth
        ;;
    updates) growth "batches of changes, and then the mix" ;;
    compact) growth "the compact layout's size and speed" ;;
    spill) growth "jobs under a quota of half their usual state" ;;
    ranks-2) growth "two ranks against one process" --ranks 2 ;;
    ranks-4) growth "how evenly four ranks store and read the edges" --ranks 4 ;;
    crowd) tenants "500 connections and 10,000 jobs" ;;
    flood) tenants "one tenant's job beside another's 1,000" ;;
    weights) tenants "tenants of weights 3 and 1" ;;
    memory) tenants "peak RSS against --memory" ;;
    avx2) against gapbs "the mix without AVX-512" --buffer all --sweep simd=avx2 ;;
    scale)
        bench "time per edge as the graph grows" --buffer all --sweep \
            "graph=$(seq -s, -f 'kron-%g' $((scale - 2)) $((scale + 2)))"
        ;;
    large)
        bench "a graph of four times the memory" --graph "kron-$((scale + 2))" --cold \
            --mix pagerank --sweep "memory=${MEMORY:-320M}"
        disk_rate
        ;;
    jobs) against gapbs "1 to 256 jobs" --buffer all --sweep jobs=1,2,4,8,16,32,64,128,256 ;;
    threads) against gapbs "one thread to all" --buffer all --sweep "threads=$(thread_counts)" ;;
    gridgraph) against gridgraph "the algorithms that it has" --buffer all --mix pr:4,bfs:4,wcc:4 ;;
    sharing | graphso) bench "what each mechanism gives" --buffer 0.25x --compare "$row" ;;
    chunks) bench "the chunk size" --buffer 0.25x --sweep chunk-size=64K,256K,1M,2M,4M,16M ;;
    mixes)
        bench "GraphSO's mixes" --buffer 0.25x --compare serial,shared \
            --sweep mix=W1,W2,W3,W4,W5,W6,W7,W8
        ;;
    esac
}

if [ "${1:-}" = --help ]; then
    usage
    exit 0
elif [ $# -lt 2 ]; then
    usage >&2
    exit 2
fi
peers=$1
work=$2
shift 2

all_rows="$sharing_rows $latency_rows $library_rows $file_rows $growth_rows $tenant_rows"
all_rows="$all_rows $further_rows"
rows=
options=
while [ $# -gt 0 ]; do
    case $1 in
    --)
        shift
        options=$*
        break
        ;;
    latency) rows="$rows $latency_rows" ;;
    library) rows="$rows $library_rows" ;;
    growth) rows="$rows $growth_rows" ;;
    tenants) rows="$rows $tenant_rows" ;;
    further) rows="$rows $further_rows" ;;
    all) rows="$rows $all_rows" ;;
    *)
        if ! echo "$all_rows" | tr -s ' ' '\n' | grep -qxF -e "$1"; then
            echo "targets.sh: unknown row '$1'; --help lists them" >&2
            exit 2
        fi
        rows="$rows $1"
        ;;
    esac
    shift
done

mkdir -p "$work/reports"
for name in ${rows:-$latency_rows}; do
    measure "$name"
done
