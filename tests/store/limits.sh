#!/usr/bin/env bash
# Past each limit, the command and the elements give a refusal that names it, in little memory.
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"

# 192 MiB of data, and far less CPU time than it takes to do the work that is being refused.
capped() {
  (
    unset MALLOC_PERTURB_ # with which Meson makes malloc() fill all that it gives
    ulimit -d $((192 << 10)) -t 15
    "$@"
  )
}

# refused TEXT ARGUMENT...
refused() {
  exits 2 capped mpkm "${@:2}"
  says err "$1"
  [[ ! -e new.bin ]]
}

# pipeline_refused TEXT ELEMENT...
pipeline_refused() {
  gst-inspect-1.0 --exists fakesink # builds the registry, outside the cap
  if capped launch "${@:2}" ! fakesink >out 2>&1; then
    fail "the pipeline ran"
  fi
  says out "$1"
}

clip=$allison/demo-congrats.wav

test_labels_in_a_list() {
  (echo path,label && seq -f "$clip,%g" 1001) >list.csv
  refused labels enroll -o new.bin --list list.csv
  grep -qE '1,?000' err
}

test_jobs_fit_themselves_to_a_limit_on_memory() {
  local clips=("$allison"/digits/{?,1?}.wav) model
  model=$(model allison)
  mpkm verify --json "$model" "${clips[@]}" >expected || (($? == 1))
  (
    ulimit -v 1000000
    timeout 120 mpkm verify --json --jobs 16 "$model" "${clips[@]}" >out 2>err || (($? == 1))
    cmp expected out
    says err "the limit on memory leaves room for --jobs"
    ulimit -d 30000 -s 8192
    exits 2 mpkm verify "$model" "$clip"
    says err "the limit on memory leaves" "decoding needs"
  )
}

test_labels_in_a_table() {
  (echo x,kind && seq -f 1,%g 1001) >table.csv
  refused '1,000 labels' fit -o new.bin --label-column kind table.csv
}

test_bytes_in_a_label() {
  local label
  label=$(printf 'x%.0s' {1..256})
  refused 255 enroll -o new.bin --label "$label" "$clip"
  printf 'path,label\n%s,%s\n' "$clip" "$label" >list.csv
  refused 255 enroll -o new.bin --list list.csv
  pipeline_refused 255 mpkmclipsrc location=list.csv ! mpkmtrain model=new.bin
  printf 'x,kind\n1,a\n2,%s\n' "$label" >table.csv
  refused 255 fit -o new.bin --label-column kind table.csv
}

test_size_of_a_model() {
  printf '\x89MPKM\r\n\x1a' >big.bin
  for size in $(((64 << 20) + 1)) 5G; do
    truncate -s "$size" big.bin
    refused '64 MiB' info big.bin
    refused '64 MiB' verify big.bin "$clip"
    refused '64 MiB' remove big.bin me
    refused '64 MiB' enroll -o big.bin --append "$clip"
    pipeline_refused '64 MiB' audiotestsrc ! mpkmclassify model=big.bin
  done
}

test_rows_in_a_list() {
  awk 'BEGIN { print "path,label"; for (i = 0; i <= 1000000; i++) print i ".wav,me" }' >list.csv
  refused '1,000,000 rows' enroll -o new.bin --list list.csv
  pipeline_refused '1,000,000 rows' mpkmclipsrc location=list.csv
}

test_rows_in_a_table() {
  awk 'BEGIN { print "x,kind"; for (i = 0; i <= 1000000; i++) print i "," i % 2 }' >table.csv
  refused '1,000,000 rows' fit -o new.bin --label-column kind table.csv
}

test_bytes_in_a_row() {
  refused '64 KiB' enroll -o new.bin --list <(echo path,label && yes | tr -d '\n')
  refused '64 KiB' fit -o new.bin --label-column kind <(printf 'x,kind\n1,"' && yes)
}

test_columns_in_a_table() {
  (seq -s , -f x%g 257 && seq -s , 257 && seq -s , 2 258) | sed '1s/$/,kind/; 2s/$/,a/; 3s/$/,b/' \
    >table.csv
  refused 256 fit -o new.bin --label-column kind table.csv
}

run_all
