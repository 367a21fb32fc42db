# Sourced by the scripts in this folder.
set -euo pipefail

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
root=$(cd "$here/../.." && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/consumerpool

KUBERNETES=1.37.2
CONTAINERD=2.4.2
HELM=4.3.2
NODE=24.21.0
COREDNS=1.15.0
KEDA=2.21.0

tools=$cache/kubernetes-$KUBERNETES-containerd-$CONTAINERD-helm-$HELM
coredns=$cache/coredns-$COREDNS
keda=$cache/keda-$KEDA
# Each checkout has its own, so that one never tests another's code.
images=$cache/images/$(printf %s "$root" | sha256sum | cut -c1-12)

die() {
  echo "$*" >&2
  exit 1
}

# need PROGRAM:DEBIAN-PACKAGE...
need() {
  local pair missing=()
  for pair; do command -v "${pair%:*}" >/dev/null || missing+=("${pair#*:}"); done
  ((${#missing[@]} == 0)) || die "The cluster tests need more programs. On Debian: apt-get install ${missing[*]}"
}

# Prints the folder of the release that the upgrade test starts from, which the other suites share.
released_folder() { "$root/node_modules/.bin/tsx" "$here/support/released-folder.ts"; }

# Holds a lock on the named part of the cache until the script ends.
lock() {
  mkdir -p "$cache"
  exec 9>"$cache/$1.lock"
  flock 9
}
