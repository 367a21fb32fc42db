name: CI

on:
  push:
    branches: [main]
  pull_request:
  # A release runs it first.
  workflow_call:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

env:
  # Ubuntu's own chromium package is a snap.
  CONSUMERPOOL_TEST_CHROMIUM: /usr/bin/google-chrome

defaults:
  run:
    # Naming it turns pipefail on.
    shell: bash

jobs:
  # The runner has Java 17, Maven, Python, Docker and Chrome already.
  test:
    name: Node ${{ matrix.node }}
    runs-on: ubuntu-24.04
    timeout-minutes: 50
    strategy:
      fail-fast: false
      matrix:
        node: [20, 24]
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
          # The upgrade tests build earlier releases.
          fetch-depth: 0
      - uses: actions/setup-node@v6
        with:
          node-version: ${{ matrix.node }}
          # The runner's own Node 20 may be older than 20.20.
          check-latest: true
          cache: npm
      - uses: actions/setup-go@v6
        with:
          go-version: "1.26"
          cache: false
      - name: Cache Kafka and PostgreSQL
        uses: actions/cache@v5
        with:
          path: ~/.cache/consumerpool
          key: servers-${{ runner.os }}-${{ runner.arch }}-${{ hashFiles('cli/local-kafka/jars.ts', 'cli/local-postgres/binaries.ts', 'test/fixtures/registry/apicurio/**', 'test/fixtures/registry/requirements.txt') }}
      - run: npm ci
      - run: npm run check
      - run: npm test
      - run: npm run test:long
      - name: Install dnsmasq, nginx, PgBouncer and Prometheus
        run: |
          sudo apt-get update -qq
          sudo apt-get install -qq -y --no-install-recommends dnsmasq-base nginx-light pgbouncer prometheus
          # Some releases package it apart.
          command -v promtool || sudo apt-get install -qq -y promtool
          sudo systemctl stop prometheus
      - run: npm run test:interop
      - run: npm run test:brokers
      - run: npm run chaos -- --records 50000 --rate 600 --faults 18 --partitions 6 --batch 20 --buffer 300 --hot 0.3

  # The private cluster needs cgroup v1 and the runner has v2, so these tests get a kind cluster.
  cluster:
    runs-on: ubuntu-24.04
    timeout-minutes: 70
    env:
      CONSUMERPOOL_TEST_IMAGE: localhost/consumerpool:test
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
          # The upgrade tests build earlier releases.
          fetch-depth: 0
      - uses: actions/setup-node@v6
        with:
          node-version: 24
          cache: npm
      - uses: actions/setup-go@v6
        with:
          go-version: "1.26"
          cache: false
      - name: Cache Kafka, PostgreSQL, KEDA, kind and Helm
        id: cache
        uses: actions/cache@v5
        with:
          path: |
            ~/.cache/consumerpool
            ~/cluster-tools
          key: cluster-${{ runner.os }}-${{ runner.arch }}-${{ hashFiles('.github/workflows/ci.yaml', 'test/cluster/common.sh', 'cli/local-kafka/jars.ts', 'cli/local-postgres/binaries.ts') }}
      - name: Build kind and Helm 4
        if: steps.cache.outputs.cache-hit != 'true'
        run: |
          export GOBIN=~/cluster-tools
          go install sigs.k8s.io/kind@v0.33.0
          go install helm.sh/helm/v4/cmd/helm@v4.3.2
      - name: Start the cluster
        run: |
          ~/cluster-tools/kind create cluster --kubeconfig "$RUNNER_TEMP/kubeconfig" --wait 3m
          # The node's kubectl is of the server's version.
          docker cp --follow-link kind-control-plane:/usr/bin/kubectl ~/cluster-tools/kubectl
          node=$(docker inspect --format '{{.NetworkSettings.Networks.kind.IPAddress}}' kind-control-plane)
          host=$(docker inspect --format '{{.NetworkSettings.Networks.kind.Gateway}}' kind-control-plane)
          # Some tests call pods from here.
          sudo ip route add 10.244.0.0/16 via "$node"
          echo ~/cluster-tools >> "$GITHUB_PATH"
          {
            echo "CONSUMERPOOL_TEST_KUBECONFIG=$RUNNER_TEMP/kubeconfig"
            echo "CONSUMERPOOL_TEST_HOST=$host"
          } >> "$GITHUB_ENV"
      - run: npm ci
      - name: Build and load the images
        run: |
          docker build --tag "$CONSUMERPOOL_TEST_IMAGE" --tag "$CONSUMERPOOL_TEST_IMAGE-next" .
          docker build --tag example/orders:1.0 examples/orders
          released=$(npx tsx test/cluster/support/released-folder.ts)
          docker build --tag "$CONSUMERPOOL_TEST_IMAGE-released" "$released"
          kind load docker-image "$CONSUMERPOOL_TEST_IMAGE"{,-next,-released} example/orders:1.0
      - name: Install Prometheus
        run: |
          sudo apt-get update -qq
          sudo apt-get install -qq -y --no-install-recommends prometheus
          sudo systemctl stop prometheus
      - run: npm run test:cluster
