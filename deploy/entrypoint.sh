#!/bin/sh
# Numba reads its cache only from a folder that it can write to, so the image's kernels are copied to one. The folder is
# named after the sources, because Numba itself misses a change to a kernel that is called from another file.
set -eu

cache=/var/cache/credit-pricing
[ -w "$cache" ] || cache=/tmp/credit-pricing-kernels
NUMBA_CACHE_DIR="$cache/$(cat /opt/kernels/edition)"
export NUMBA_CACHE_DIR

if [ ! -d "$NUMBA_CACHE_DIR" ]; then
  { mkdir -p "$cache" && cp -R /opt/kernels/compiled "$NUMBA_CACHE_DIR"; } ||
    echo '{"level": "warning", "message": "no writable folder for the kernels: compiling them again"}' >&2
fi
exec "$@"
