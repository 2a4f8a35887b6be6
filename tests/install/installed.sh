#!/usr/bin/env bash
# What `meson install` gives, staged in a scratch folder.
# usage: installed.sh PREFIX LIBDIR VERSION HAVE-SIMULATOR
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"

version=$3 have_simulator=$4
root=$scratch/root
prefix=$root$1
lib=$prefix/$2
[[ $2 != /* ]] || lib=$root$2
meson install -C "$MPKM_BUILD_ROOT" --no-rebuild --quiet --destdir "$root" >&2 || exit
export PATH=$prefix/bin:$PATH LD_LIBRARY_PATH=$lib PKG_CONFIG_PATH=$lib/pkgconfig
export GST_PLUGIN_PATH=$lib/gstreamer-1.0 GST_REGISTRY=$scratch/registry.bin

test_every_part_is_there() {
  ls "$prefix"/{bin/mpkm,share/man/man1/mpkm.1,share/bash-completion/completions/mpkm} \
    "$lib"/{libmpkm.so,gstreamer-1.0/libgstmpkm.so,pkgconfig/mpkm.pc} >out
  diff -r "$MPKM_SOURCE_ROOT/mpkm/include/mpkm" "$prefix/include/mpkm"
}

test_versions_agree() {
  [[ $(mpkm --version) == "mpkm $version" && $(pkg-config --modversion mpkm) == "$version" ]]
  head -n 1 "$MPKM_SOURCE_ROOT/debian/changelog" >out
  says out "mpkm ($version)"
}

test_library_is_versioned_and_needs_no_glib() {
  readelf -d "$lib/libmpkm.so" >out
  says out 'soname: [libmpkm.so.0]'
  exits 1 grep -vE 'lib(c|m|dl|pthread|gcc_s|kissfft-float)\.so|ld-linux' <(grep NEEDED out)
}

test_library_exports_its_api_and_no_more() {
  sed -nE 's/^MPKM_API [^(]*\b(mpkm_\w+)\(.*/\1/p' "$prefix"/include/mpkm/*.h | sort >declared
  nm -D --defined-only "$lib/libmpkm.so" | awk '{ print $3 }' | sort >exported
  says declared mpkm_version
  diff declared exported
}

test_plugin_exports_only_its_entry_points() {
  nm -D --defined-only "$lib/gstreamer-1.0/libgstmpkm.so" | awk '{ print $3 }' >exported
  diff exported <(printf 'gst_plugin_mpkm_%s\n' get_desc register)
}

test_nothing_looks_for_libraries_in_the_build_tree() {
  readelf -d "$prefix/bin/mpkm" "$lib/gstreamer-1.0/libgstmpkm.so" >dynamic
  sed -nE 's/.*\((RUNPATH|RPATH)\).*\[(.*)\]/\2/p' dynamic >paths
  exits 1 grep -vxF "${lib#"$root"}" paths
}

test_each_header_compiles_alone_as_c99_and_cpp() {
  local header flags=(-pedantic -Wall -Wextra -Werror -fsyntax-only "-I$prefix/include")
  needs c++
  for header in "$prefix"/include/mpkm/*.h; do
    printf '#include <mpkm/%s>\n' "${header##*/}" "${header##*/}" >twice
    cc -x c -std=c99 "${flags[@]}" twice
    c++ -x c++ -std=c++11 "${flags[@]}" twice
  done
}

test_programs_build_with_pkg_config() {
  local flags compiler
  needs c++
  read -ra flags < <(pkg-config "--define-variable=prefix=$prefix" --cflags --libs mpkm)
  for compiler in cc c++; do
    "$compiler" -o app "$MPKM_SOURCE_ROOT/tests/install/app/main.c" "${flags[@]}"
    [[ $(./app) == "$version warm" ]]
  done
}

test_elements_enrol_and_the_command_verifies() {
  gst-inspect-1.0 mpkmclassify >out
  says out "$lib/gstreamer-1.0/libgstmpkm.so"
  gst-launch-1.0 -q filesrc "location=$allison/demo-congrats.wav" ! decodebin \
    ! mpkmtrain model=me.bin ! fakesink
  exits 0 mpkm verify me.bin "$allison/demo-echotest.wav"
  exits 1 mpkm verify me.bin "$carlo/demo-echotest.wav"
}

test_the_simulator_is_found() {
  $have_simulator || skip "needs Verilator 5"
  printf 'x,kind\n1,a\n2,a\n8,b\n9,b\n' >table.csv
  mpkm fit -o model.bin --label-column kind table.csv
  LD_DEBUG=files exits 0 mpkm predict --backend fpga --device sim model.bin table.csv
  says err "$(realpath "$lib")/mpkm/mpkm-sim.so"
  [[ $(xargs <out) == 'a a b b' ]]
}

run_all
