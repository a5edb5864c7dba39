#!/bin/sh
# Unpack Debian 11's Gazebo Classic, with every library it needs, into the folder given.
# The apt state is private, so this needs no root and changes nothing on the machine.
set -eu

fail() { echo "cannot fetch Gazebo: $1" >&2; exit 1; }

command -v apt-get >/dev/null || fail "no apt-get here; install Gazebo Classic 11 so that gzserver is on PATH"
keyring=${DEBIAN_KEYRING:-/usr/share/keyrings/debian-archive-keyring.gpg}
[ -r "$keyring" ] || fail "$keyring is missing; install debian-archive-keyring"
# shellcheck disable=SC2016
mirror=${DEBIAN_MIRROR:-$(apt-get indextargets --no-release-info --format '$(REPO_URI)' | grep -m1 '/debian/$' || true)}
[ -n "$mirror" ] || fail "apt knows no Debian mirror; set DEBIAN_MIRROR to one"

mkdir -p "$1"
folder=$(cd "$1" && pwd)
state=$folder/apt
mkdir -p "$state/lists/partial" "$state/archives/partial" "$state/none"
: >"$state/status"
echo "deb [signed-by=$keyring] $mirror bullseye main" >"$state/sources.list"
# Read last: the machine's proxy settings stay, while its hooks, which act on its own state, go.
cat >"$state/apt.conf" <<END
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
Dir::State "$state";
Dir::State::status "$state/status";
Dir::Cache "$state";
Dir::Etc::sourcelist "$state/sources.list";
Dir::Etc::sourceparts "$state/none";
Dir::Etc::preferencesparts "$state/none";
APT::Sandbox::User "$(id -un)";
END

apt-get -c "$state/apt.conf" -qq update
echo "Downloading Gazebo Classic 11 (about 260 MB) into $1"
apt-get -c "$state/apt.conf" -qq install --download-only --no-install-recommends gazebo gazebo-plugin-base

rm -rf "$folder/partial"
for package in "$state"/archives/*.deb; do
    dpkg-deb -x "$package" "$folder/partial"
done
# The rename marks the copy as whole, so an interrupted run is never taken for an installation.
rm -rf "$folder/root"
mv "$folder/partial" "$folder/root"
rm -rf "$state"
