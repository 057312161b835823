#!/bin/sh
# cards.sh FOLDER KIND-BUS...: builds test cards in FOLDER (see card.c), and prints the value of VK_DRIVER_FILES that
# makes them the only ones.
set -eu
folder=$(realpath "$1")
shift
[ -f "$folder/card.so" ] || cc -shared -fPIC -o "$folder/card.so" "$(dirname "$0")/card.c" -ldl
number=0
for card; do
  number=$((number + 1))
  cp "$folder/card.so" "$folder/$number.$card.so"
  printf '{"file_format_version": "1.0.0", "ICD": {"library_path": "%s", "api_version": "1.3.0"}}' \
    "$folder/$number.$card.so" >"$folder/$number.json"
  echo "$folder/$number.json"
done | paste -sd:
