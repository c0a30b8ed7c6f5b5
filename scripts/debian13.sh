#!/bin/sh
# Run .ci/run on a fresh Debian 13 (QGIS 3.40, numpy 2), in a chroot that is kept for next time.
set -eu
cd "$(dirname "$0")/.."
[ "$(id -u)" = 0 ] || exec sudo -E "$PWD/scripts/debian13.sh"
root=${BHTEM_CHROOT:-/var/tmp/bhtem-debian13}
data=${BHTEM_DATA:-../shared/data}

if [ ! -f "$root/bootstrapped" ]; then
    command -v debootstrap >/dev/null || { apt-get update && apt-get install -y debootstrap; }
    debootstrap --variant=minbase --include=ca-certificates trixie "$root"
    touch "$root/bootstrapped"
fi
# The chroot reaches the network as this machine does, and trusts what it trusts.
cp /etc/resolv.conf /etc/hosts "$root/etc/"
cp -r /usr/local/share/ca-certificates "$root/usr/local/share/"

mkdir -p "$root/src/checkout"
find "$root/src/checkout" -mindepth 1 -maxdepth 1 ! -name .venv -exec rm -rf {} +
git ls-files -z --cached --others --exclude-standard |
    tar -c --null --ignore-failed-read -T - | tar -x -C "$root/src/checkout"
rm -rf "$root/src/data"
if [ -d "$data" ]; then cp -r "$data" "$root/src/data"; fi

# shellcheck disable=SC2016
exec unshare --mount sh -c '
    mount -t proc proc "$1/proc"
    chroot "$1" update-ca-certificates
    exec chroot "$1" env LANG=C.UTF-8 HOME=/root BHTEM_DATA=/src/data bash /src/checkout/.ci/run
' sh "$root"
