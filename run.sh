#!/bin/bash
# Sets up, builds, and then runs one of:
#   ./run.sh [FLAG...]        barrier_example on 8 ranks, with its flags
#   ./run.sh build            nothing more
#   ./run.sh test [FLAG...]   the tests, with CTest's flags
#   ./run.sh bench [FLAG...]  the benchmarks beside their peers; try --short or --help
set -euo pipefail
cd "$(dirname "$0")"
. scripts/setup.sh

# build [CMAKE FLAG...] -- [TARGET...]
build() {
    local flags=()
    while [ "$1" != -- ]; do
        flags+=("$1")
        shift
    done
    shift
    [ -z "${PETSC_DIR:-}" ] || flags+=("-DPETSC_DIR=$PETSC_DIR" "-DPETSC_ARCH=${PETSC_ARCH:-}")
    cmake -S . -B build "${flags[@]}"
    cmake --build build -j "$(nproc)" --target "$@"
}

programs=(barrier_example talweg_command)
case "${1:-}" in
    build)
        install_packages "${build_packages[@]}"
        build -- "${programs[@]}"
        ;;
    test)
        install_packages "${build_packages[@]}" "${test_packages[@]}"
        build -- all
        ctest --test-dir build --output-on-failure -j "$(nproc)" "${@:2}"
        ;;
    bench)
        install_packages "${build_packages[@]}" "${bench_packages[@]}"
        build -DTALWEG_BUILD_BENCHMARKS=ON -- benchmarks
        "$(system_python)" benchmarks/run.py "${@:2}"
        ;;
    "" | -*)
        install_packages "${build_packages[@]}"
        build -- "${programs[@]}"
        mpiexec -n 8 build/barrier_example "$@"
        ;;
    *)
        sed -n '2,6s/^# //p' run.sh >&2
        exit 2
        ;;
esac
