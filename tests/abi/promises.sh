#!/usr/bin/env bash
# Whatever each libmpkm*.abi and names.txt list is still there, unchanged. `./run abi` adds to them.
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"
# shellcheck source=tests/abi/interfaces.sh
source "$MPKM_SOURCE_ROOT/tests/abi/interfaces.sh"

baseline=$MPKM_SOURCE_ROOT/tests/abi/libmpkm.abi
promised=$MPKM_SOURCE_ROOT/tests/abi/names.txt

# keeps_promises NEW
keeps_promises() {
  without_appended_fields "$baseline" "$1" >compared.abi
  abidiff --no-default-suppression --no-added-syms "$baseline" compared.abi
}

test_the_library_keeps_its_abi() {
  needs abidiff
  [[ $(getconf LONG_BIT) == 64 ]] || skip "the baseline is of a 64-bit system"
  readelf -S "$MPKM_BUILD_ROOT/mpkm/libmpkm.so" >sections
  grep -q debug_info sections || skip "needs debug information"
  describe_library "$MPKM_BUILD_ROOT" >now.abi
  local baseline
  for baseline in "$MPKM_SOURCE_ROOT"/tests/abi/libmpkm*.abi; do
    keeps_promises now.abi
  done
}

test_the_comparison_sees_changes() {
  local edit status
  needs abidiff
  for edit in "s/mpkm_version/mpkm_release/g" \
    "s/\(name='MPKM_ERROR_LIMIT' value=\)'7'/\1'70'/" \
    "s/\(name='MpkmError' size-in-bits=\)'[0-9]*'/\1'16384'/" \
    "/name='MpkmResult' size/,/<\/class-decl>/s/offset-in-bits='64'/offset-in-bits='72'/"; do
    sed "$edit" "$baseline" >changed.abi
    status=0
    keeps_promises changed.abi >out || status=$?
    ((status & 4)) || fail "not seen as a change: $edit"
  done
}

test_no_name_disappears() {
  describe_names "$MPKM_BUILD_ROOT" >now.txt
  says "$promised" 'element mpkmclassify' 'flag verify --json'
  comm -23 "$promised" now.txt >gone
  [[ ! -s gone ]] || fail "gone or changed: $(<gone)"
}

run_all
