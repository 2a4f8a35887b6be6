#!/bin/sh
# SPDX-License-Identifier: LGPL-2.1-or-later
# verilate.sh VERILATOR FOLDER SOURCE HEADER ARGUMENT...
# Verilator chooses the names and number of its files, and Meson must know them beforehand. So they
# go into FOLDER, which lies beside SOURCE and HEADER, and those two include them.
set -eu
verilator=$1 folder=$2 source=$3 header=$4
shift 4

mkdir -p "$folder"
rm -f "$folder"/Vtop*
"$verilator" --cc -O3 --prefix Vtop --Mdir "$folder" --x-assign fast --x-initial unique "$@"

for file in "$folder"/*.cpp; do
  echo "#include \"${folder##*/}/${file##*/}\""
done >"$source"
echo "#include \"${folder##*/}/Vtop.h\"" >"$header"
