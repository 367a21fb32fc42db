name: Release

on:
  push:
    tags: ["v[0-9]*"]

permissions:
  contents: read

defaults:
  run:
    # Naming it turns pipefail on.
    shell: bash

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 5
    steps:
      - uses: actions/checkout@d23441a48e516b6c34aea4fa41551a30e30af803 # v6.1.0
        with:
          persist-credentials: false
      - run: bash scripts/release/check "$GITHUB_REF_NAME"

  test:
    needs: check
    uses: ./.github/workflows/ci.yaml

  # The runner has buildah, skopeo, Helm, jq and gh already. Nothing is cached, so no other run can change what is signed.
  release:
    needs: test
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    permissions:
      contents: write # The GitHub release.
      packages: write # The image.
      id-token: write # The signatures.
    env:
      IMAGE_REPOSITORY: ghcr.io/${{ github.repository }}
    steps:
      - uses: actions/checkout@d23441a48e516b6c34aea4fa41551a30e30af803 # v6.1.0
        with:
          persist-credentials: false
      - uses: actions/setup-node@249970729cb0ef3589644e2896645e5dc5ba9c38 # v6.5.0
        with:
          node-version: 24
          package-manager-cache: false
      - uses: actions/setup-go@924ae3a1cded613372ab5595356fb5720e22ba16 # v6.5.0
        with:
          go-version: "1.26"
          # Syft needs 1.26.8, and the runner's own may be older.
          check-latest: true
          cache: false
      - name: Build syft and cosign
        run: |
          go install github.com/anchore/syft/cmd/syft@v1.57.2
          go install github.com/sigstore/cosign/v3/cmd/cosign@v3.1.1
      - run: bash scripts/release/package
      - name: Log in to the registry
        env:
          TOKEN: ${{ github.token }}
        # Each of the tools reads Docker's file of logins.
        run: docker login ghcr.io --username "$GITHUB_ACTOR" --password-stdin <<<"$TOKEN"
      - run: bash scripts/release/image --label "org.opencontainers.image.source=$GITHUB_SERVER_URL/$GITHUB_REPOSITORY"
      - run: bash scripts/release/sbom
      - run: bash scripts/release/sign
      - run: bash scripts/release/publish
        env:
          GH_TOKEN: ${{ github.token }}
