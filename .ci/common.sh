# Sourced by the scripts here: moves to a scratch copy of the checkout, which is removed at the end.
checkout="$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)"
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
mkdir "$scratch/project"
git -C "$checkout" ls-files -z | tar -C "$checkout" --null -T - -cf - | tar -C "$scratch/project" -xf -
cd "$scratch/project"

step() { printf '\n== %s\n' "$1"; }

# Install a wheel, sdist or URL in a new environment, and run the quickstart away from the sources.
quickstart_with() {
    local place
    place="$(mktemp -d -p "$scratch")"
    "$1" -m venv "$place/env"
    "$place/env/bin/pip" install -q "$2"
    cp examples/quickstart.py "$place"
    (cd "$place" && env/bin/python quickstart.py)
}
