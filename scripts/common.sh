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
  # Jobs that run side by side take turns, since `apt-get update` does not wait for its lock.
  {
    flock 9
    "${as_root[@]}" apt-get update -qq >&2
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq \
      -o DPkg::Lock::Timeout=300 --no-install-recommends "${missing[@]}" >/dev/null 9<&-
  } 9<scripts/packages.txt
}

# is_packaged PACKAGE: the distribution has it, by the lists that apt last fetched.
is_packaged() {
  [[ $(apt-cache show "$1" 2>/dev/null) ]]
}

# skip_job REASON: ends a job that cannot run here, in the words of run_tests.
skip_job() {
  printf '%s\n' "skipped: $(basename "$0" .sh): $1" '0 passed, 0 failed, 1 skipped'
  exit 0
}

# install_conda FOLDER PACKAGE...: makes the folder anew, with conda-forge's newest of those.
install_conda() {
  command -v micromamba >/dev/null || skip_job "needs micromamba"
  echo "Installing ${*:2} in $1" >&2
  micromamba create --yes --quiet --override-channels --channel conda-forge --prefix "$@" >&2
}

# configure FOLDER [MESON OPTION...]: finds every dependency anew. The folder keeps its objects and
# its earlier options, except that a part is required only by the job that asks for it.
configure() {
  local folder=$1 private=$1/meson-private kept=() log
  shift
  # Meson remembers a header as missing, or a library as found, even through --reconfigure and
  # --clearcache. --wipe forgets, but compiles everything again.
  rm -f "$private/coredata.dat"
  if [[ -f $private/cmd_line.txt ]]; then
    mapfile -t kept < <(sed -n '/^\[options\]/,/^$/s/^\([^ ]*\) = /-D\1=/p' "$private/cmd_line.txt")
  fi
  if ! log=$(meson setup "$folder" "${kept[@]}" -D{gstreamer,simulator,tests}=auto "$@" 2>&1); then
    echo "$log" >&2
    return 1
  fi
  # Otherwise Ninja takes the new build file for stale, and has Meson do it all again.
  ninja -C "$folder" -t restat build.ninja
}

# compile FOLDER [NINJA TARGET...]
compile() {
  echo "Building in $1" >&2
  ninja -C "$1" --quiet "${@:2}" >&2
}

# write_figures PAGE NAME FILE: puts the file between the page's <!-- NAME --> and <!-- end -->.
write_figures() {
  local page
  page=$(awk -v mark="<!-- $2 -->" -v figures="$3" '
    $0 == "<!-- end -->" { inside = 0 }
    !inside { print }
    $0 == mark { inside = found = 1; print ""; while ((getline <figures) > 0) print; print "" }
    END { exit !found || inside }' "$1") || {
    echo "$1 has no place marked for $2." >&2
    return 1
  }
  printf '%s\n' "$page" >"$1"
  echo "Updated $1" >&2
}

# steady_addresses "$@": starts the job again without address randomisation, if the system allows.
# The sanitizers of GCC 12 and Clang 14 crash at random where a kernel randomises 32 bits.
steady_addresses() {
  if [[ ! ${MPKM_STEADY_ADDRESSES:-} ]] && setarch -R true 2>/dev/null; then
    MPKM_STEADY_ADDRESSES=1 exec setarch -R bash "$0" "$@"
  fi
}

# run_tests FOLDER [MESON TEST OPTION...]: builds what they need, and closes with the count of single
# tests.
run_tests() {
  local folder=$1 status=0 logs report
  shift
  # The log's name depends on the options.
  rm -f "$folder"/meson-logs/testlog*
  meson test -C "$folder" --print-errorlogs "$@" || status=$?

  logs=("$folder"/meson-logs/testlog*.json)
  [[ -f ${logs[0]} ]] || logs=(/dev/null)
  report=$(jq --raw-output --slurp --from-file scripts/count-tests.jq "${logs[@]}") || return
  echo "$report"
  [[ $status == 0 && ${report##*$'\n'} == [1-9]*' passed, 0 failed, '* ]]
}

# stage NAME COMMAND...: runs one of several checks, with errexit, and goes on if it fails.
# close_stages then lists them all, and fails if any did.
stage_names=()
stage() {
  open_stage "$1"
  run_stage "$@"
}

# start_stage NAME COMMAND...: the same in the background, once fewer than two others run there. So
# one has the cores while the other waits or uses only one. Its output is printed when it ends.
start_stage() {
  while (($(jobs -pr | wc -l) >= 2)); do
    wait -n || true
  done
  open_stage "$1"
  echo "Starting $1"
  {
    run_stage "$@" &>"$stage_folder/$1.log"
    flock "$stage_folder" cat "$stage_folder/$1.log"
  } &
}

# A stage has failed until it says otherwise.
open_stage() {
  ((${#stage_names[@]})) || stage_folder=$(mktemp -d)
  stage_names+=("$1")
  echo "FAILED $1" >"$stage_folder/$1"
}

run_stage() {
  local start=$SECONDS verdict
  printf '\n== %s\n' "$1"
  set +e
  (
    set -e
    "${@:2}"
  )
  case $? in
    0) verdict=ok ;;
    *) verdict=FAILED ;;
  esac
  set -e
  printf '%-7s%-14s%4d s\n' "$verdict" "$1" $((SECONDS - start)) >"$stage_folder/$1"
}

close_stages() {
  local verdicts
  wait
  verdicts=$(cd "$stage_folder" && cat "${stage_names[@]}")
  rm -r "$stage_folder"
  printf '\n%s\nAll took %d s.\n' "$verdicts" "$SECONDS"
  [[ $verdicts != *FAILED* ]]
}
