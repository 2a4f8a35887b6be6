#!/usr/bin/env bash
# Reproduce the paper: print every table, and rewrite docs/paper.md and its figures.
source scripts/common.sh

data=$(realpath -m "${1:-../shared/data}")
if [[ ! -d $data ]]; then
  echo "The paper's data sets are not in $data. Usage: ./run paper [DATA-FOLDER]" >&2
  exit 2
fi

install_packages build test paper
configure build -Dgstreamer=enabled -Dtests=enabled
compile build tests/paper/paper

top=$PWD
results=build/paper-results
mkdir -p "$results" docs/figures
(
  cd "$results"
  "$top/build/tests/paper/paper" "$data"
  gnuplot "$top/tests/paper/figures.gp"
)

# Each table stands between <!-- table NAME --> and <!-- end -->.
awk -v results="$results" '
  /^<!-- end -->$/ { inside = 0 }
  !inside { print }
  /^<!-- table [a-z]+ -->$/ {
    inside = 1
    file = results "/" $3 ".md"
    while ((status = (getline line < file)) > 0) print line
    if (status < 0) { print "No result in " file > "/dev/stderr"; exit 1 }
  }' docs/paper.md >"$results/page"
cp "$results/page" docs/paper.md
cp "$results"/paper-*.svg docs/figures/

for table in accuracy departures width descent product newton energy; do
  printf '%s\n\n%s\n\n' "## $table" "$(<"$results/$table.md")"
done
echo "Wrote docs/paper.md and docs/figures/paper-*.svg" >&2
