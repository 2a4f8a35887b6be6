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

# First the format, and then the rate.
_mpkm_raw() {
  if [[ $cur == *:* ]]; then
    _mpkm_offer < <(printf '%s\n' "${cur%%:*}":{8000,16000,22050,32000,44100,48000})
  else
    _mpkm_offer < <(printf '%s:\n' u8 s16le s16be s24le s32le f32le ulaw alaw gsm g722)
    compopt -o nospace
  fi
}

_mpkm() {
  local cur prev words cword split
  _init_completion -s -n : || return

  if ((cword == 1)); then
    _mpkm_offer < <("$1" --help | sed -n 's/^  \([a-z][a-z]*\) .*/\1/p' && printf '%s\n' --help --version)
    return
  fi

  case $prev in
  --backend) _mpkm_offer < <(printf '%s\n' cpu reference fpga) ;;
  --device) _mpkm_offer < <(echo sim && compgen -f /dev/ | grep -E 'ttyUSB|ttyACM|uio') ;;
  --format) _mpkm_offer < <(printf '%s\n' text json rttm vtt audacity) ;;
  --task) _mpkm_offer < <(printf '%s\n' speaker sound) ;;
  --source) _mpkm_offer < <("$1" microphones 2>/dev/null | grep -v '^ ') ;;
  --raw) _mpkm_raw ;;
  --encoding) _mpkm_offer < <(printf '%s\n' windows-{874,125{0..8}} iso-8859-{1,2,15} cp{437,850,866,932,949} gb18030 big5 koi8-r macintosh) ;;
  --target | --label) _mpkm_offer < <(_mpkm_labels "$1") ;;
  --encoder) _filedir onnx && _mpkm_offer <<<none ;;
  -o | --output | --others | --list | --plot | --scores) _filedir ;;
  *)
    local help
    help=$("$1" "${words[1]}" --help 2>/dev/null)
    if [[ $split == true || $prev == --* && $help == *" $prev="* ]]; then
      return # a number or a name
    elif [[ $cur == -* ]]; then
      _mpkm_offer < <(sed -nE 's/^  (-., )?(--[a-z-]+).*/\2/p' <<<"$help")
    elif [[ ${words[1]} == @(remove|undo|rename) && $cword == 3 ]]; then
      _mpkm_offer < <(_mpkm_labels "$1")
    elif [[ ${words[1]} != microphones ]]; then
      _filedir
    fi
    ;;
  esac
  __ltrim_colon_completions "$cur"
} && complete -F _mpkm mpkm
