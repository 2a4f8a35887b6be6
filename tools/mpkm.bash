# shellcheck shell=bash
# Bash completion for mpkm. Commands and options come from --help, and labels from the model.

_mpkm_offer() {
  local choice
  while IFS= read -r choice; do
    [[ $choice == "$cur"* ]] && COMPREPLY+=("$(printf %q "$choice")")
  done
}

# The labels of the first file on the line that is a model.
_mpkm_labels() {
  local word
  for word in "${words[@]:2}"; do
    [[ -f $word ]] && "$1" info -- "$word" 2>/dev/null | sed -n 's/^label: //p' | grep . && return
  done
}

_mpkm() {
  local cur prev words cword split
  _init_completion -s || return

  if ((cword == 1)); then
    _mpkm_offer < <("$1" --help | sed -n 's/^  \([a-z][a-z]*\) .*/\1/p' && printf '%s\n' --help --version)
    return
  fi

  case $prev in
  --backend) _mpkm_offer < <(printf '%s\n' cpu reference fpga) ;;
  --device) _mpkm_offer < <(echo sim && compgen -f /dev/ | grep -E 'ttyUSB|ttyACM|uio') ;;
  --task) _mpkm_offer < <(printf '%s\n' speaker sound) ;;
  --target) _mpkm_offer < <(_mpkm_labels "$1") ;;
  -o | --output | --others | --list | --plot | --scores) _filedir ;;
  *)
    local help
    help=$("$1" "${words[1]}" --help 2>/dev/null)
    if [[ $split == true || $prev == --* && $help == *" $prev="* ]]; then
      return # a number or a name
    elif [[ $cur == -* ]]; then
      _mpkm_offer < <(sed -nE 's/^  (-., )?(--[a-z-]+).*/\2/p' <<<"$help")
    elif [[ ${words[1]} == remove && $cword == 3 ]]; then
      _mpkm_offer < <(_mpkm_labels "$1")
    else
      _filedir
    fi
    ;;
  esac
} && complete -F _mpkm mpkm
