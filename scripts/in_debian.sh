#!/bin/sh
# Run a make target on a fresh Debian, in a chroot that is kept for next time:
# in_debian.sh SUITE TARGET... BHTEM_MIRROR names another mirror, such as Debian's archive.
set -eu
cd "$(dirname "$0")/.."
[ "$(id -u)" = 0 ] || exec sudo -E "$PWD/scripts/in_debian.sh" "$@"
suite=$1
shift
root=${BHTEM_CHROOTS:-/var/tmp}/bhtem-$suite
data=${BHTEM_DATA:-../shared/data}

if [ ! -f "$root/bootstrapped" ]; then
    command -v debootstrap >/dev/null || { apt-get update && apt-get install -y debootstrap; }
    debootstrap --variant=minbase --include=ca-certificates,make "$suite" "$root" \
        ${BHTEM_MIRROR:+"$BHTEM_MIRROR"}
    touch "$root/bootstrapped"
fi
# The chroot reaches the network as this machine does, and trusts what it trusts.
cp /etc/resolv.conf /etc/hosts "$root/etc/"
cp -r /usr/local/share/ca-certificates "$root/usr/local/share/"
apt-config dump | grep -E '^Acquire::(Check-|https?::Proxy)' >"$root/etc/apt/apt.conf.d/90host" || true

mkdir -p "$root/src/checkout"
find "$root/src/checkout" -mindepth 1 -maxdepth 1 ! -name .venv -exec rm -rf {} +
git ls-files -z --cached --others --exclude-standard |
    tar -c --null --ignore-failed-read -T - | tar -x -C "$root/src/checkout"
rm -rf "$root/src/data"
if [ -d "$data" ]; then cp -rL "$data" "$root/src/data"; fi

# shellcheck disable=SC2016
exec unshare --mount sh -c '
    root=$1
    shift
    mount -t proc proc "$root/proc"
    chroot "$root" update-ca-certificates >/dev/null
    exec chroot "$root" env LANG=C.UTF-8 HOME=/root BHTEM_DATA=/src/data make -C /src/checkout "$@"
' sh "$root" "$@"
