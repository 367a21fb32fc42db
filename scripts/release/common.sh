# shellcheck shell=bash disable=SC2034
# Sourced by the scripts in this folder, which the release workflow runs. CONTRIBUTING.md says what each does.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."

ARCHITECTURES=(amd64 arm64)
version=$(jq -r .version package.json)
# All that is attached to the release.
assets=results/release

die() {
  echo "$*" >&2
  exit 1
}

# Sets `repository` from IMAGE_REPOSITORY. An image's name is in lower case, though its owner's may not be.
need_repository() {
  repository=$(tr '[:upper:]' '[:lower:]' <<<"${IMAGE_REPOSITORY:?must name the image without a tag, as in registry.example.com/consumerpool}")
}

# The Dockerfile's base images, one on each line.
bases() { sed -nE 's/^ARG [A-Z]+_IMAGE=//p' Dockerfile; }

need_pinned_bases() {
  local loose
  loose=$(bases | grep -vE '@sha256:[0-9a-f]{64}$') || return 0
  die "These base images have no digest. Run \`bash scripts/release/pin-bases\`, and commit the Dockerfile.
$loose"
}

# digest_for IMAGE@DIGEST ARCHITECTURE: the digest of one image within a multi-arch one.
digest_for() {
  skopeo inspect --raw "docker://$1" |
    jq -er --arg arch "$2" 'first(.manifests[]? | select(.platform.os == "linux" and .platform.architecture == $arch)).digest' ||
    die "$1 has no image for linux/$2."
}

# The section of the changelog for this version, without its heading.
release_notes() { awk -v version="$version" '/^## / { inside = $2 == version; next } inside' CHANGELOG.md; }
