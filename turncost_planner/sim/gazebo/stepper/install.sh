#!/bin/sh
# Build the stepper in the folder given, with the machine's Gazebo Harmonic if it has one.
# Otherwise first install conda-forge's Harmonic and a compiler there. That needs no root and changes nothing else.
set -eu

source=$(cd "$(dirname "$0")" && pwd)
mkdir -p "$1"
folder=$(cd "$1" && pwd)
harmonic=$folder/harmonic
log=$folder/install.log

fail() { echo "$1" >&2; exit 1; }

# Its arguments, if any, are a command that runs another one in a conda environment.
build() {
    echo 'Building the program that steps Gazebo.'
    rm -rf "$folder/build"
    { "$@" cmake -S "$source" -B "$folder/build" && "$@" cmake --build "$folder/build"; } >"$log" 2>&1 \
        || fail "The build failed. It needs cmake, a C++ compiler and Gazebo's headers; see $log."
    mv "$folder/build/stepper" "$folder/stepper"
    rm -rf "$folder/build"
}

if gz sim --versions 2>/dev/null | grep -q '^8\.'; then
    build
    exit
fi

conda=$(command -v micromamba || command -v mamba || command -v conda) \
    || fail 'Gazebo Harmonic is missing: install micromamba, mamba or conda and run this again, or `apt install ros-jazzy-ros-gz` and source ROS.'
# The mark is made last, so an interrupted installation is never taken for a whole one.
if [ ! -e "$harmonic/.whole" ]; then
    echo "Installing Gazebo Harmonic from conda-forge (about 1 GB to download) into $harmonic."
    rm -rf "$harmonic"
    "$conda" create --yes --prefix "$harmonic" --override-channels --channel conda-forge \
        gz-sim8 cxx-compiler cmake make pkg-config >"$log" 2>&1 || fail "The installation failed; see $log."
    touch "$harmonic/.whole"
fi
build "$conda" run --prefix "$harmonic"
