#!/bin/sh
# bits.sh FILE...: prints the bits an edge that each graph's lists take, as rows of a table.
set -eu

build=${GS_BUILD:-$(cd "$(dirname "$0")/.." && pwd)/build}
work=$(mktemp -d)
export GS_SOCKET="$work/socket"
"$build/server/graphshared" --data "$work/data" --socket "$GS_SOCKET" --log-level error &
server=$!
trap 'kill "$server"; wait; rm -rf "$work"' EXIT
gsctl=$build/client/gsctl
until "$gsctl" stats >/dev/null 2>&1; do
    kill -0 "$server"
    sleep 0.1
done

# count NAME: that figure of the graph.
count() {
    "$gsctl" --json info g | grep -o "\"$1\": *[0-9]*" | head -n 1 | tr -cd 0-9
}

# bits BYTES
bits() {
    awk "BEGIN { printf \"%.1f\", 8 * $1 / $edges }"
}

list_bytes() {
    cat "$work"/data/graphs/*/*.lists | wc -c
}

echo "| Graph | Vertices | Edges | Full | Compact |"
echo "|---|---|---|---|---|"
for file in "$@"; do
    "$gsctl" import g "$file" >/dev/null
    vertices=$(count vertices)
    edges=$(count edges)
    full=$(list_bytes)
    "$gsctl" drop g >/dev/null
    "$gsctl" import g "$file" --layout compact >/dev/null
    compact=$(list_bytes)
    "$gsctl" drop g >/dev/null
    echo "| $(basename "$file") | $vertices | $edges | $(bits "$full") | $(bits "$compact") |"
done
