#!/usr/bin/env bash
# mpkm fit and mpkm predict, as a user runs them. The arguments are the mpkm command and, if it was
# built, the simulated core.
set -uo pipefail
mpkm=$(realpath "$1")
simulator=${2:+$(realpath "$2")}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch" || exit 1

count=0
# check FUNCTION: runs it with errexit, and shows its trace if it fails.
check() {
  (
    set -ex
    "$1"
  ) >trace 2>&1
  local status=$?
  if ((status == 0)); then
    echo "ok $((++count)) - $1"
  else
    echo "not ok $((++count)) - $1"
    tail -n 20 trace err | sed 's/^/# /'
  fi
}

# refused TEXT ARGUMENT...: mpkm exits with 2 and says TEXT.
refused() {
  local status=0
  "$mpkm" "${@:2}" >out 2>err || status=$?
  [[ $status == 2 ]] && grep -qF -- "$1" err
}

fit() {
  "$mpkm" fit --label-column kind "$@" 2>err
}

LC_ALL=C awk 'BEGIN {
  print "id,day,mass_kg,height,kind"
  for (i = 0; i < 60; i++)
    printf "%d,2024-05-%02d,%.2f,%.1f,%s\n", i, i % 28 + 1, i % 3 * 10 + i % 7 / 4, i % 5 / 2,
      i % 3 == 0 ? "small" : i % 3 == 1 ? "mittelgroß" : "large"
}' >table.csv
tail -n +2 table.csv | cut -d, -f5 >labels

predicts_one_label_a_line() {
  fit -o model --ignore id table.csv >out
  [[ ! -s out ]]
  grep -q '"day") holds no numbers' err
  "$mpkm" predict model table.csv | cmp - labels
  "$mpkm" predict --label-column kind model - <table.csv 2>err | cmp - labels
  grep -qF '100.00% (60 of 60' err
  "$mpkm" predict --json model table.csv >out
  grep -q '^{"line":2,"label":"small","scores":{"small":1' out
}

matches_columns_by_name() {
  awk -F, -v OFS=, 'NR == 1 { print "Height,extra,Mass Kg"; next } { print $4, "x", $3 }' \
    table.csv >turned.csv
  "$mpkm" predict model turned.csv | cmp - labels
  cut -d, -f1,3 table.csv >short.csv
  refused 'no column is named "height"' predict model short.csv
}

other_forms_give_the_same_file() {
  (echo 'Herd of May' && tr ',.' ';,' <table.csv) | sed 's/$/\r/' | iconv -f UTF-8 -t UTF-16 >eu.csv
  LC_ALL=C fit -o other --ignore id,day eu.csv
  cmp model other
  fit -o other --ignore id --ignore day --backend reference - <table.csv
  cmp model other
}

the_simulated_core_gives_the_same() {
  export MPKM_SIMULATOR=$simulator
  fit -o other --steps 3 table.csv
  fit -o simulated --steps 3 --backend fpga table.csv
  cmp other simulated
  "$mpkm" predict --json other table.csv >out
  "$mpkm" predict --json --backend fpga other table.csv | cmp - out
}

given_gammas_stay_and_steps_are_shown() {
  fit -o other -v --kernel-gamma 200 --decision-gamma 40 --norm-gamma 50 --steps 3 table.csv
  [[ $(grep -c ': step [123], cost [0-9.]*, decision gamma 40$' err) == 9 ]]
  "$mpkm" info --json other >out
  grep -q '"kernel_gamma":200' out
  grep -q '"norm_gamma":50' out
}

a_bad_cell_loses_nothing() {
  sed '5s/,[0-9.]*,small/,tall,small/' table.csv >bad.csv
  cp model other
  refused 'bad.csv: line 5: column 4 ("height"): "tall"' fit -o other --label-column kind bad.csv
  cmp model other
  refused 'bad.csv: line 5: column 4' predict model bad.csv
  head -n 3 labels | cmp - out
  refused 'will not be overwritten' fit -o ./table.csv --label-column kind table.csv
}

mistakes_are_named() {
  refused '--label-column' fit -o other table.csv
  refused 'no column is named "sort"' fit -o other --label-column sort table.csv
  refused 'no column is named "age"' fit -o other --label-column kind --ignore age table.csv
  refused 'decision gamma' fit -o other --label-column kind --decision-gamma 5000 table.csv
  refused 'at least two labels' fit -o other --label-column kind <(head -n 2 table.csv)
  refused 'no rows' predict model <(head -n 1 table.csv)
}

labels_stay_text() {
  printf 'x,kind\n1,"two\nlines"\n9,\033[2J\n' >odd.csv
  fit -o other odd.csv
  [[ $("$mpkm" predict other odd.csv) == 'two\x0alines'$'\n''\x1b[2J' ]]
}

endless_input_meets_a_limit() {
  refused 'limit of 1,000,000 rows' fit -o other --label-column kind <(echo x,kind && yes 1,a)
  refused 'limit of 1,000 labels' fit -o other --label-column kind \
    <(echo x,kind && seq -f 1,%g 2000)
  refused 'limit of 64 KiB' predict model <(yes | tr -d '\n')
}

check predicts_one_label_a_line
check matches_columns_by_name
check other_forms_give_the_same_file
check given_gammas_stay_and_steps_are_shown
check a_bad_cell_loses_nothing
check mistakes_are_named
check labels_stay_text
check endless_input_meets_a_limit
if [[ $simulator ]]; then
  check the_simulated_core_gives_the_same
else
  echo "ok $((++count)) - the_simulated_core_gives_the_same # SKIP needs the simulator"
fi
echo "1..$count"
