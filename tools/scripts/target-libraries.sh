# shellcheck shell=bash disable=SC2154
# The part of test-on.sh that gets a target's libraries into "$prefix". Each function does nothing the second time.

sources=$PWD/build/targets/sources

# apt-get with lists of its own, for Debian's sources and ARM packages, from wherever this machine gets Debian's.
other_apt() {
    local state=$sources/apt
    local apt=(apt-get -qq -o "Dir::State::Lists=$state/lists" -o "Dir::State::Status=$state/status"
        -o "Dir::Cache=$state" -o "Dir::Etc::SourceList=$state/sources.list" -o "Dir::Etc::SourceParts=$state/none"
        -o 'APT::Architectures=arm64,armhf' -o APT::Architecture=arm64 -o APT::Sandbox::User=root)
    if [[ ! -f $state/updated ]]; then
        mkdir -p "$state"/{lists,archives}/partial "$state/none"
        touch "$state/status"
        # shellcheck disable=SC2016
        apt-get indextargets --format '$(REPO_URI) $(RELEASE) main' 'Origin: Debian' | sort -u |
            sed 's/.*/deb &\ndeb-src &/' >"$state/sources.list"
        "${apt[@]}" update >&2 && touch "$state/updated"
    fi
    "${apt[@]}" "$@" >&2
}

# Prints the folder of a Debian package's source.
debian_source() {
    if [[ ! -d $sources/$1 ]]; then
        tools/scripts/install-packages.sh dpkg-dev
        mkdir -p "$sources/download"
        (cd "$sources/download" && other_apt source --download-only "$1" && dpkg-source -q -x "$1"_*.dsc "../$1" >&2)
    fi
    echo "$sources/$1"
}

# Prints the folder of a source package that has LMDB 0.9.36 in lib/ and LMDB 1.0.2 in lib1/.
python_lmdb_source() {
    if [[ ! -d $sources/lmdb-3.0.0 ]]; then
        python3 -m venv "$sources/venv"
        "$sources/venv/bin/pip" download --quiet --disable-pip-version-check --no-deps --no-binary lmdb \
            --dest "$sources" lmdb==3.0.0 >&2
        tar --extract --file "$sources/lmdb-3.0.0.tar.gz" --directory "$sources"
    fi
    echo "$sources/lmdb-3.0.0"
}

# build_lmdb SOURCE COMPILER
build_lmdb() {
    [[ ! -f $prefix/lib/liblmdb.a ]] || return 0
    mkdir -p "$prefix"/{include,lib}
    cp "$1/lmdb.h" "$prefix/include"
    (cd "$prefix/lib" && "$2" -O1 -fPIC -w -c "$1"/{mdb,midl}.c && ar crs liblmdb.a mdb.o midl.o)
}

# build_simdjson COMPILER FLAG...
build_simdjson() {
    [[ ! -f $prefix/lib/libsimdjson.a ]] || return 0
    local source
    source=$(debian_source simdjson)/singleheader
    cp "$source/simdjson.h" "$prefix/include"
    (cd "$prefix/lib" && "$@" -std=c++20 -w -DSIMDJSON_IMPLEMENTATION_{HASWELL,ICELAKE,WESTMERE}=0 \
        -c "$source/simdjson.cpp" && ar crs libsimdjson.a simdjson.o)
}

# unpack_debian_libraries ARCHITECTURE TRIPLE
unpack_debian_libraries() {
    [[ ! -d $prefix/lib ]] || return 0
    local simdjson package
    simdjson=$(dpkg-query --show --showformat='${Depends}' libsimdjson-dev | grep -o 'libsimdjson[0-9]*')
    mkdir -p "$work/packages" "$prefix"
    for package in liblmdb0 liblmdb-dev "$simdjson" libsimdjson-dev libssl3 libssl-dev libsqlite3-0 libsqlite3-dev; do
        (cd "$work/packages" && other_apt download "$package:$1" && dpkg-deb --extract "$package"_*.deb .)
    done
    cp --archive "$work/packages/usr/include" "$prefix"
    cp --archive "$prefix/include/$2/." "$prefix/include"
    cp --archive "$work/packages/usr/lib/$2" "$prefix/lib"
}

# unpack_conda_libraries PLATFORM PACKAGE...
unpack_conda_libraries() {
    [[ ! -d $work/conda ]] || return 0
    micromamba create --quiet --yes --prefix "$work/conda" --channel conda-forge --no-deps --platform "$@"
    local root=$work/conda folder
    [[ ! -d $root/Library ]] || root=$root/Library
    for folder in "$root"/{bin,include,lib}; do
        [[ ! -d $folder ]] || cp --archive --remove-destination "$folder" "$prefix"
    done
}

# Libraries without compiled code are this machine's. A cross compiler must see no others from /usr/include.
link_portable_headers() {
    local name
    for name in boost catch2 flatbuffers; do
        [[ $target == lmdb-1.0 || -e $prefix/include/$name ]] || ln -s "/usr/include/$name" "$prefix/include"
    done
}
