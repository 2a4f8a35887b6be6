#!/usr/bin/env bash
# Run all linters, or those named: compiler, format, tidy, rtl, shell, python.
source scripts/common.sh

# tracked PATTERN...: files in git or about to be, each ended by a NUL.
tracked() {
  local file
  git ls-files -z --cached --others --exclude-standard -- "$@" | while IFS= read -rd '' file; do
    [[ ! -f $file ]] || printf '%s\0' "$file"
  done
}

# scripts EXTENSIONS INTERPRETERS: files known by their name or by their first line.
scripts() {
  local file line by_name="\.($1)\$" by_line="^#!.*[/ ]($2)( |\$)"
  tracked | while IFS= read -rd '' file; do
    IFS= read -rn 200 line <"$file" || true
    if [[ $file =~ $by_name || $line =~ $by_line ]]; then
      printf '%s\0' "$file"
    fi
  done
}

# `./run test` shares this folder, and so builds nothing twice.
lint_compiler() {
  configure build -Dgstreamer=enabled -Dsimulator=enabled -Dtests=enabled -Dwerror=true
  compile build
}

lint_format() {
  tracked '*.c' '*.h' '*.cpp' '*.hpp' '*.cc' | xargs -0 clang-format --dry-run -Werror
}

# Prints a file's findings in one piece, and nothing for a clean one. MPKM_TIDY_NODES bounds the
# analyser's search in each function; the default is its own.
tidy() {
  local output budget=(-Xclang -analyzer-config -Xclang "max-nodes=${MPKM_TIDY_NODES:-225000}")
  output=$(clang-tidy --quiet "${budget[@]/#/--extra-arg=}" "$@" 2>&1) || {
    echo "$output"
    return 1
  }
}

# For a file that the build does not know, clang-tidy would guess the flags.
check_all_are_built() {
  local unknown
  unknown=$(comm -23 <(tracked '*.c' '*.cpp' '*.cc' ':!mpkm/cpu/arm' ':!onnx' | tr '\0' '\n' | sort) \
    <(jq -r '.[].file | ltrimstr("../")' build/compile_commands.json | sort))
  [[ ! $unknown ]] || {
    printf 'No Meson target builds these, so they cannot be checked:\n%s\n' "$unknown"
    return 1
  }
}

# Headers are checked through the files that include them. `./run encoder` checks onnx/.
lint_tidy() {
  local status=0 file
  lint_compiler # for the compile database and the generated headers
  check_all_are_built || status=1
  # A file that several targets build is read once for each set of macros and instructions. The
  # netlist's header takes minutes of synthesis, and its glue is the board's.
  mkdir -p build/tidy
  jq 'map(select(.output | test("netlist") | not))
    | unique_by([.file, (.command | scan(" -[Dm][^ ]+"))])' build/compile_commands.json \
    >build/tidy/compile_commands.json
  export -f tidy
  tracked '*.c' '*.cpp' '*.cc' ':!mpkm/cpu/arm' ':!onnx' |
    xargs -0 -n 1 -P "$(nproc)" bash -c 'tidy -p build/tidy "$@"' tidy || status=1
  for file in mpkm/cpu/arm/*.c; do
    (cd build && tidy "../$file" -- --target=aarch64-linux-gnu -std=c11 -D_GNU_SOURCE \
      -I.. -I../mpkm/include) || status=1
  done
  return "$status"
}

lint_rtl() {
  bash scripts/lint-rtl.sh
}

lint_shell() {
  scripts 'sh|bash' 'sh|bash' | xargs -0 shellcheck --external-sources
}

lint_python() {
  scripts py 'python3?' | xargs -0 -r flake8
  # The package's types need PyPI, so `./run python` checks those.
  scripts py 'python3?' | grep -zv '^python/' |
    xargs -0 -r mypy --strict --scripts-are-modules --cache-dir=build/mypy
}

checks=("$@")
(($#)) || checks=(compiler format tidy rtl shell python)
for check in "${checks[@]}"; do
  declare -F "lint_$check" >/dev/null || {
    echo "There is no check named $check." >&2
    exit 2
  }
done

install_packages build simulator test bench paper lint
for check in "${checks[@]}"; do
  stage "$check" "lint_$check"
done
close_stages
