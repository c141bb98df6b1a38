#!/usr/bin/env bash
# Runs the program $1 on a new store and again on the same one. Each run must print $2.
set -euo pipefail
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
for _ in new existing; do
    "$1" "$folder/store" | diff <(echo "$2") -
done
