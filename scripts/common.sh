# shellcheck shell=bash
# What the jobs of ./run share. They run from the top of the tree.
set -euo pipefail

# install_packages GROUP...: installs what is missing of those groups in scripts/packages.txt.
install_packages() {
  local group package missing=() as_root=()
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian: install the equivalents of '$*' in scripts/packages.txt yourself." >&2
    return
  fi
  for group in "$@"; do
    while read -r package; do
      [[ $(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
        missing+=("$package")
    done < <(awk -v group="$group" '$1 == group { for (i = 2; i <= NF; i++) print $i }' \
      scripts/packages.txt)
  done
  ((${#missing[@]})) || return 0

  echo "Installing ${missing[*]}" >&2
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq \
    -o DPkg::Lock::Timeout=300 --no-install-recommends "${missing[@]}" >/dev/null
  # Meson looks for optional dependencies only when it configures.
  touch meson.build
}

# configure FOLDER [MESON OPTION...]
configure() {
  local folder=$1 log
  shift
  [[ -f $folder/build.ninja ]] && set -- --reconfigure "$@"
  if ! log=$(meson setup "$folder" "$@" 2>&1); then
    echo "$log" >&2
    return 1
  fi
}

# compile FOLDER [NINJA TARGET...]
compile() {
  echo "Building in $1" >&2
  ninja -C "$1" --quiet "${@:2}" >&2
}

# run_tests FOLDER [MESON TEST OPTION...]: closes with the count of single tests.
run_tests() {
  local folder=$1 status=0 log passed failed skipped
  shift
  log=$folder/meson-logs/testlog.txt
  rm -f "$log"
  meson test -C "$folder" --no-rebuild --print-errorlogs "$@" || status=$?

  grep -aE '^ok .*# SKIP' "$log" | sed -E 's/^ok [0-9]+ - (.*) # SKIP/skipped: \1:/' || true
  skipped=$(grep -acE '^ok .*# SKIP' "$log" || true)
  passed=$(($(grep -acE '^ok ' "$log" || true) - skipped))
  failed=$(grep -acE '^not ok ' "$log" || true)
  # A program that crashed reported no failure of its own.
  ((status == 0 || failed > 0)) || failed=1
  echo "$passed passed, $failed failed, $skipped skipped"
  ((failed == 0 && passed > 0))
}
