# shellcheck shell=bash
# Describes what a build offers to others, in the form of the files that are kept beside this one.

# describe_library BUILD-FOLDER: functions and public types, without a path or a line number.
# A struct that the public headers do not define loses its fields, and so is free to change. abidw's
# --headers-dir would not do: it goes by file names, and model.h is also a private header's.
describe_library() {
  local public
  public=$(sed -nE 's/^typedef struct (\w+) \{/\1/p' "$MPKM_SOURCE_ROOT"/mpkm/include/mpkm/*.h | xargs)
  abidw --exported-interfaces-only --drop-undefined-syms --type-id-style hash --short-locs \
    --no-architecture --no-comp-dir-path --no-corpus-path --no-elf-needed --no-parameter-names \
    --no-show-locs "$1/mpkm/libmpkm.so" | awk -F "'" -v public=" $public " '
    /<class-decl / && !/\/>$/ && !depth && !index(public, " " $2 " ") {
      sub(/size-in-bits=[^ ]*/, "is-declaration-only=" FS "yes" FS)
      sub(/>$/, "/>")
      print
      depth = 1
      next
    }
    !depth { print; next }
    /<class-decl / && !/\/>$/ { depth++ }
    /<\/class-decl>/ { depth-- }'
}

# without_appended_fields OLD NEW: prints the description NEW, with each struct that may grow cut
# back to the fields that it has in OLD. abidiff's own way to allow appended fields also hides
# every other change to such a struct.
without_appended_fields() {
  awk -F "'" -v OFS="'" '
    /<class-decl name=.Mpkm(Result|Progress|FitStep). size-in-bits=/ {
      name = $2
      field = 0
      if (NR == FNR) size[name] = $4
      else if (name in size && $4 + 0 > size[name] + 0) $4 = size[name]
    }
    /<\/class-decl>/ { name = "" }
    name && /<data-member/ { field++ }
    NR == FNR { if (name) fields[name] = field; next }
    !(name in fields && field > fields[name])
  ' "$1" "$2"
}

describe_element() {
  echo "element $1"
  gst-inspect-1.0 --no-colors "--gst-plugin-load=$2" "$1" | awk -v element="$1" '
    BEGIN { inherited = "^(name|parent|qos|blocksize|do-timestamp|num-buffers|typefind)$" }
    /^Element (Properties|Signals|Actions):/ { part = $2; next }
    /^[^ ]/ { part = "" }
    part == "Properties:" && /^  [a-z][a-z0-9-]* *:/ { name = $1; sub(/:$/, "", name) }
    part == "Properties:" && name !~ inherited {
      if (/^ +flags: /) typed = NR + 1
      else if (NR == typed) { sub(/^ +/, ""); sub(/[.].*| ".*/, ""); print "property", element, name, $0 }
      else if (/^ +\([0-9]+\): /) print "value", element, name, $1, $2
    }
    part ~ /Signals|Actions/ {
      signature = signature " " $0
      if (!/;$/) next
      gsub(/user_function|GstElement\* object,?|,? *gpointer user_data|[";:]/, "", signature)
      gsub(/ +/, " ", signature)
      print "signal " element signature
      signature = ""
    }'
}

# describe_names BUILD-FOLDER: a line for each thing that pipelines, scripts and programs name.
describe_names() {
  local plugin=$1/plugin/libgstmpkm.so mpkm=$1/tools/mpkm name
  {
    for name in $(gst-inspect-1.0 --no-colors "$plugin" | sed -nE 's/^  (mpkm\w+): .*/\1/p'); do
      describe_element "$name" "$plugin"
    done
    for name in $("$mpkm" --help | sed -nE 's/^  ([a-z-]+) .*/\1/p'); do
      echo "command $name"
      "$mpkm" "$name" --help | sed -nE 's/^  (-[^ ]+( --[^ ]+)?).*/\1/p' | tr -s ', ' '\n' |
        sed "s/=.*/=/; s/^/flag $name /"
    done
    sed -nE 's/^#define (MPKM_\w+) .*/macro \1/p' "$MPKM_SOURCE_ROOT"/mpkm/include/mpkm/*.h
  } | sort -u
}
