#!/usr/bin/env bash
# The help, the man page, the docs and the completion agree.
# shellcheck disable=SC2016
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"
# shellcheck source=tests/tools/completions.sh
source "$MPKM_SOURCE_ROOT/tests/tools/completions.sh"

commands() {
  mpkm --help | sed -n 's/^  \([a-z][a-z]*\) .*/\1/p'
}

test_every_option_is_in_the_man_page() {
  needs mandoc
  local command option
  mandoc -T lint -W warning "$MPKM_SOURCE_ROOT/tools/mpkm.1"
  mandoc -T ascii -O width=500 "$MPKM_SOURCE_ROOT/tools/mpkm.1" | sed 's/.\x08//g' >page
  (($(commands | wc -l) >= 9))
  for command in $(commands); do
    says page "mpkm $command"
    for option in $(mpkm "$command" --help | sed -nE 's/^  (-., )?(--[a-z-]+).*/\2/p'); do
      says page "$option"
    done
  done
}

test_every_property_is_in_the_docs() {
  local element properties property
  for element in mpkmclassify mpkmtrain mpkmclipsrc; do
    exits 0 with_plugin gst-inspect-1.0 $element
    properties=$(sed -nE '/^Element Properties/,$s/^  ([a-z-]+) +: .*/\1/p' out |
      grep -vxE 'name|parent|qos|blocksize|do-timestamp|num-buffers|typefind|automatic-eos')
    for property in $properties; do
      says "$MPKM_SOURCE_ROOT/docs/elements.md" "\`$property\`"
    done
  done
}

test_completion() {
  [[ -f /usr/share/bash-completion/bash_completion ]] || skip "needs bash-completion"
  mpkm enroll -o a.bin --label 'Ann $(Lee)' "$allison/vm-instructions.wav"
  [[ $(completions e) == "enroll eval" ]]
  [[ $(completions verify --t) == "--target --threshold --track" ]]
  [[ $(completions enroll --backend r) == reference ]]
  [[ $(completions enroll --u) == --update && $(completions enroll --js) == --json ]]
  [[ $(completions enroll -o a.bin --update --label '') == 'Ann\ \$\(Lee\)' ]]
  [[ $(completions m) == "microphones merge" ]]
  [[ $(completions listen --r) == --raw && $(completions listen --s) == --source ]]
  [[ $(completions listen --format r) == rttm ]]
  [[ $(completions verify --raw s16) == "s16le: s16be:" ]]
  [[ $(completions verify --raw s16le : 4) == "44100 48000" ]]
  [[ $(completions fit --encoding windows-125) == *windows-1251* ]]
  [[ $(completions eval --j) == "--json --jobs" && -z $(completions eval --jobs '') ]]
  [[ $(completions verify a.) == a.bin ]]
  [[ $(completions remove a.bin '') == 'Ann\ \$\(Lee\)' ]]
}

test_the_command_explains_itself() {
  exits 0 mpkm --version
  grep -qE '^mpkm [0-9]+\.[0-9]+' out
  exits 2 mpkm
  says err Usage
  exits 2 mpkm enrol
  says err '"enrol"'
}

run_all
