# shellcheck shell=bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# TAP for the shell tests here.
tests=0

# check NAME COMMAND...
check() {
  "${@:2}" || printf 'not '
  echo "ok $((++tests)) - $1"
}

finish() {
  echo "1..$tests"
}

# skip NAME REASON: skips all that is left.
skip() {
  echo "ok $((++tests)) - $1 # SKIP $2"
  finish
  exit 0
}
