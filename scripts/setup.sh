#!/bin/sh
# Install QGIS from Debian if it is missing, and make .venv on top of it.
set -eu
cd "$(dirname "$0")/.."

missing=""
for package in qgis python3-qgis qgis-providers python3-venv python3-numpy python3-scipy \
    python3-pywt python3-matplotlib libopenblas0-pthread fonts-dejavu-core poppler-utils git \
    xvfb xauth "$@"; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
        missing="$missing $package"
done
if [ -n "$missing" ]; then
    [ "$(id -u)" = 0 ] && sudo="" || sudo=sudo
    $sudo apt-get update
    # shellcheck disable=SC2086
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends $missing
fi

# QGIS is built against the system's Python and numpy, whatever comes first on the PATH.
[ -x .venv/bin/python ] || /usr/bin/python3 -m venv --system-site-packages .venv
.venv/bin/python -m pip install --quiet -r requirements-dev.txt
[ -x .venv/types/bin/python ] || /usr/bin/python3 -m venv .venv/types
.venv/types/bin/python -m pip install --quiet -r requirements-types.txt

# The checkout may have any name; this link makes it importable as `bhtem`.
mkdir -p .venv/plugins
ln -sfn ../.. .venv/plugins/bhtem
site=$(.venv/bin/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
printf '%s\n' "$PWD/.venv/plugins" /usr/share/qgis/python/plugins >"$site/bhtem.pth"
touch .venv/ready
