#!/usr/bin/env bash
# mpkm features.
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"

# list FIRST LAST: those of each speaker's digits.
list() {
  local name digit
  echo path,label
  for name in allison june carlo; do
    for digit in $(seq "$1" "$2"); do
      echo "${!name}/digits/$digit.wav,$name"
    done
  done
}

# accuracy TRAIN.csv TEST.csv [OPTION...]: the share of test clips that come out right, in `out`.
accuracy() {
  exits 0 mpkm features -o train.csv "${@:3}" "$1"
  exits 0 mpkm features -o test.csv "${@:3}" "$2"
  exits 0 mpkm fit -o table.bin --label-column label train.csv
  says err "32 features"
  mpkm predict table.bin test.csv | paste -d, - <(tail -n +2 test.csv) |
    awk -F, '{ right += $1 == $3 } END { print right / NR }' >out
}

test_the_table_tells_speakers_apart() {
  list 0 12 >first.csv
  list 13 20 >second.csv
  accuracy first.csv second.csv
  holds out '.[0] >= 0.9'
  mpkm features -o one-job.csv --jobs 1 second.csv
  cmp test.csv one-job.csv
  mpkm features -o test.csv --target june second.csv
  [[ $(cut -d, -f2 test.csv | uniq | xargs) == "label not june june not june" ]]
}

test_the_papers_figure() {
  [[ -d $MPKM_TEST_DATA ]] || skip "needs ../shared/data"
  accuracy "$MPKM_TEST_DATA"/fsdd/jackson-{train,test}.csv --target jackson
  holds out '.[0] >= 0.96'
}

test_no_table_is_written_from_part_of_a_list() {
  list 0 0 >list.csv
  exits 2 mpkm features -o table.csv --target nobody list.csv
  says err list.csv '"nobody"'
  exits 2 mpkm features -o list.csv list.csv
  says err "will not be overwritten"
  sox -n -r 8000 -b 16 short.wav synth 0.01 sine 440
  printf '%s\n' short.wav,june missing.wav,june >>list.csv
  exits 2 mpkm features -o table.csv list.csv
  says err "short.wav: it is shorter than a frame" missing.wav
  [[ $(echo table*) == 'table*' ]]
}

run_all
