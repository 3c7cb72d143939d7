#!/bin/sh
# Usage: make_locale.sh LOCALEDEF FOLDER
# Makes a locale whose decimal point is a comma. It needs none of the system's locale sources.
set -eu
mkdir -p "$2"
{
  printf '<code_set_name> ANSI_X3.4-1968\n<escape_char> /\nCHARMAP\n'
  for code in $(seq 0 127); do printf '<U%04X> /x%02x\n' "$code" "$code"; done
  printf 'END CHARMAP\n'
} >"$2.charmap"
printf 'LC_NUMERIC\ndecimal_point ","\nthousands_sep ""\ngrouping -1\nEND LC_NUMERIC\n' >"$2.source"
# It warns of each category that is left out, and then exits with 1.
"$1" --quiet --force --charmap "$2.charmap" --inputfile "$2.source" "$2" || test -s "$2/LC_NUMERIC"
