#!/bin/bash
# Usage: tests/packaging/run.sh BUILD_DIR
# Uses a finished build in every way that docs/install.md describes, from outside the checkout.
set -euo pipefail

build=$(realpath "${1:?usage: tests/packaging/run.sh BUILD_DIR}")
checkout=$(realpath "$(dirname "$0")/../..")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_pml=ob1
export OMPI_MCA_btl=self,vader OMPI_MCA_rmaps_base_oversubscribe=1
export PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
unset LD_LIBRARY_PATH

setting() { sed -n "s/^$1:[A-Z]*=//p" "$build/CMakeCache.txt"; }
libdir=$(setting CMAKE_INSTALL_LIBDIR)

# step NAME FUNCTION: shows the output only of a step that fails.
step() {
    echo "packaging: $1"
    set +e
    (set -ex; "$2") >"$work/log" 2>&1
    local status=$?
    set -e
    if [ $status != 0 ]; then
        cat "$work/log"
        exit 1
    fi
}

run_programs_under() {
    if ldd "$1/bin/talweg" "$1/bin/barrier_example" | grep libtalweg | grep -vF "=> $1/"; then
        return 1
    fi
    mpiexec -n 2 "$1/bin/talweg" client/small.mps
    "$1/bin/barrier_example" -dim 2 -n 8
}

install_and_move() {
    cmake --install "$build" --prefix "$work/first"
    mv first prefix
    run_programs_under "$work/prefix"
}

by_find_package() {
    cmake -S client -B found -DCMAKE_PREFIX_PATH="$work/prefix"
    cmake --build found -j "$(nproc)"
    mpiexec -n 2 found/client
    found/reader client/small.mps
}

by_pkg_config() {
    export PKG_CONFIG_PATH="$work/prefix/$libdir/pkgconfig:${PKG_CONFIG_PATH:-}"
    read -ra flags < <(pkg-config --cflags --libs talweg)
    mpicxx -std=c++20 client/client.cpp "${flags[@]}" -o by_pkg_config
    ./by_pkg_config
    read -ra flags < <(pkg-config --cflags --libs talweg-io)
    mpicxx -std=c++20 client/reader.cpp "${flags[@]}" -o by_pkg_config
    ./by_pkg_config client/small.mps
}

# Another MPI comes first on the PATH: this one, with another version in its header.
beside_another_mpi() {
    local real module
    real=$(command -v mpicxx) module=$(setting TALWEG_PETSC_MODULE)
    mkdir -p other/bin other/include own/bin own/lib/pkgconfig
    printf '#include_next <mpi.h>\n#undef OMPI_MAJOR_VERSION\n#define OMPI_MAJOR_VERSION 1\n' \
        >other/include/mpi.h
    printf '#!/bin/sh\n[ "$1" = -showme:compile ] && printf -- "-I%s "\nexec %s "$@"\n' \
        "$work/other/include" "$real" >other/bin/mpicxx
    chmod +x other/bin/mpicxx
    ln -s "$(command -v mpiexec)" other/bin
    export PATH=$work/other/bin:$PATH
    cmake -S client -B clash -DCMAKE_PREFIX_PATH="$work/prefix" >said 2>&1 && return 1
    grep -A 3 "PETSc's MPI and the one" said

    ln -s "$real" own/bin/mpicxx
    sed "s|^cxxcompiler=.*|cxxcompiler=$work/own/bin/mpicxx|" \
        "$(pkg-config --variable=pcfiledir "$module")/$module.pc" >"own/lib/pkgconfig/$module.pc"
    cmake -S client -B named -DCMAKE_PREFIX_PATH="$work/prefix" -DPETSC_DIR="$work/own"
    grep "^MPI_CXX_COMPILER:.*own/bin" named/CMakeCache.txt
}

# It is made from the files as they are, so that uncommitted work is tested too.
make_repository() {
    git init -q -b main repository
    cp -r "$checkout"/{.gitignore,CMakeLists.txt,README.md,pyproject.toml,setup.py,cmake,include,python,src} repository
    git -C repository add .
    git -C repository -c user.name=test -c user.email=test@example.invalid commit -q -m Snapshot
}

by_fetch_content() {
    cmake -S client -B fetched -DTALWEG_URL="file://$work/repository" -DCMAKE_CXX_FLAGS=-O0 \
        -DTALWEG_PETSC_MODULE="$(setting TALWEG_PETSC_MODULE)"
    cmake --build fetched -j "$(nproc)"
    fetched/client
}

# pip builds in a clone of its own, and removes that before the package is used.
by_pip() {
    unset PYTHONPATH
    "$(setting Python_EXECUTABLE)" -m venv --system-site-packages environment
    CMAKE_ARGS=-DCMAKE_BUILD_TYPE=None environment/bin/pip install --no-build-isolation --no-index \
        "git+file://$work/repository"
    ldd environment/lib/*/site-packages/talweg/_core*.so | grep -F "=> $work/environment" | grep -c libtalweg | grep -x 2
    ls environment/lib/*/site-packages/talweg/{py.typed,_core.pyi}
    mpiexec -n 2 environment/bin/python -c \
        'import talweg; assert talweg.minimize(talweg.read_problem("client/small.mps")).success'
}

debian_package() {
    cpack --config "$build/CPackConfig.cmake" -B package
    local depends
    depends=$(dpkg-deb --field package/talweg_*.deb Depends)
    grep -E 'libpetsc(64)?-real3' <<<"$depends"
    dpkg-deb --extract package/talweg_*.deb unpacked
    run_programs_under "$work/unpacked/usr"
    cp package/talweg_*.deb "$build"
}

cd "$work"
cp -r "$checkout/tests/packaging/client" .
step "cmake --install, and the installed programs" install_and_move
step "find_package" by_find_package
step "pkg-config" by_pkg_config
step "PETSc's MPI, and no other" beside_another_mpi
make_repository
step "FetchContent" by_fetch_content
[ "$(setting TALWEG_BUILD_PYTHON)" = OFF ] || step "pip, from a git URL" by_pip
step "the Debian package" debian_package
echo "packaging: passed"
