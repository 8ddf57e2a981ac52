#!/bin/sh
# Installs what is missing, builds, and runs every test. The last line is the total.
set -eu
cd "$(dirname "$0")/.."
# shellcheck source=deploy/setup.sh
. deploy/setup.sh

TEST_PACKAGES="check openssl sqlite3 python3 python3-pytest python3-numpy python3-scipy
python3-igraph git zstd tmux libopenmpi-dev openmpi-bin
bash-completion groff-base strace systemd zsh
nodejs npm socat python3-networkx python3-pandas python3-pip python3-setuptools python3-wheel"

usage() {
    cat <<EOF
usage: tests/run.sh [--sanitize | --tsan | --tsan-short] [--werror] [--baseline]
                    [--thin | --exhaustive] [--long] [--inner]
  --sanitize    build with ASan and UBSan, in build-sanitize rather than build
  --tsan        build with TSan, in build-tsan, and run the tests that cross threads most
  --tsan-short  likewise, but run only the tests that put many workers on one job
  --werror      make compiler warnings errors
  --baseline    build no AVX2 or AVX-512 kernels
  --thin        run each job mix under one setting, and make fewer kills and faults
  --exhaustive  run each job mix under every combination of settings
  --long        kill the server 200 times, cut its power 500 times, fail every call,
                and soak it for five minutes
  --inner       leave out the tests of gsbench, packaging, scripts and other outer parts
GS_BUILD names another build folder.
EOF
}

# Debian's promtool comes in the package prometheus, and installing that would start a server. So
# only the one program is unpacked. Without it, the tests that need it are skipped.
fetch_promtool() (
    if command -v promtool >/dev/null || [ -x build/tools/promtool ]; then
        return 0
    fi
    mkdir -p build/tools && cd build/tools && setup_quietly apt-get download prometheus &&
        dpkg-deb --fsys-tarfile prometheus_*.deb | tar -xO ./usr/bin/promtool >unpacked &&
        chmod +x unpacked && mv unpacked promtool && rm prometheus_*.deb
)

folder=build
options="-Dbuildtype=release"
c_args=
werror=
simd=
selection=
for argument in "$@"; do
    case $argument in
    --sanitize)
        folder=build-sanitize
        options="-Doptimization=1 -Ddebug=false -Db_sanitize=address,undefined -Dsimd=true"
        c_args="-g1 -fsanitize=float-cast-overflow -fno-sanitize-recover=all"
        selection="$selection --sanitized"
        export ASAN_OPTIONS=detect_leaks=1:allocator_may_return_null=1:exitcode=97
        export UBSAN_OPTIONS=print_stacktrace=1:exitcode=98
        ;;
    --tsan | --tsan-short)
        folder=build-tsan
        options="-Doptimization=1 -Ddebug=false -Db_sanitize=thread -Dsimd=false"
        c_args=-g1
        selection="$selection $argument"
        TSAN_OPTIONS="halt_on_error=1:allocator_may_return_null=1:exitcode=96:atexit_sleep_ms=0"
        export TSAN_OPTIONS="$TSAN_OPTIONS:suppressions='$PWD/tests/tsan.supp'"
        export CK_TIMEOUT_MULTIPLIER=5
        ;;
    --werror) werror=-Dwerror=true ;;
    --baseline) simd=-Dsimd=false ;;
    --thin | --exhaustive | --long | --inner) selection="$selection $argument" ;;
    -h | --help) usage && exit 0 ;;
    *) usage >&2 && exit 2 ;;
    esac
done
export GS_BUILD="${GS_BUILD:-$folder}"

# Debian's Python modules are for its own interpreter, which need not be the first on PATH.
python=/usr/bin/python3
[ -f /etc/debian_version ] || python=python3

echo "Building in $GS_BUILD"
# shellcheck disable=SC2086 # lists of words
if setup_packages $BUILD_PACKAGES $TEST_PACKAGES &&
    setup_build "$GS_BUILD" -Dtests=enabled $options $simd $werror ${c_args:+"-Dc_args=$c_args"}; then
    fetch_promtool || echo "There is no promtool, so its checks are skipped." >&2
    exec "$python" tests/run_suites.py "$GS_BUILD" $selection
fi
echo "0 passed, 1 failed"
exit 1
