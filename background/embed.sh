#!/bin/sh
# usage: embed.sh FILE NAME HEADER
# Prints a file as C: the array NAME_bytes and its NAME_size, which HEADER declares. A string
# compiles many times faster than a list of numbers.
set -eu
bytes=$(od -An -v -to1 "$1")
echo "#include \"$3\""
echo "_Alignas(64) const uint8_t $2_bytes[] ="
echo "$bytes" | tr ' ' '\134' | sed 's/.*/"&"/'
echo ';'
echo "const size_t $2_size = sizeof $2_bytes - 1;"
