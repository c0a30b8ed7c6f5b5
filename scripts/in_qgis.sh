#!/bin/sh
# Run a Python file inside a real QGIS window on a virtual screen, in an empty profile that holds
# the plugin: in_qgis.sh SCRIPT [PROJECT]. The script must end QGIS itself, within BHTEM_SECONDS.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
home=$(mktemp -d)
trap 'rm -rf "$home"' EXIT
/usr/bin/python3 "$here/package.py" install "$home/profiles/default" >/dev/null
script=$(realpath "$1")
shift
QT_QPA_PLATFORM=xcb PATH="/usr/bin:$PATH" timeout "${BHTEM_SECONDS:-300}" xvfb-run -a -s "-screen 0 1920x1200x24" \
    qgis --nologo --noversioncheck --profiles-path "$home" --code "$script" "$@"
