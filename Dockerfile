# One image holds the operator and the sidecar. Name other bases with --build-arg to use a mirror or a hardened one:
# the first needs Node 24 at /usr/local/bin/node, npm and a shell; the second only the C and C++ libraries.
# A release needs both pinned by digest, which scripts/release/pin-bases does.
ARG BUILD_IMAGE=docker.io/library/node:24-bookworm-slim
ARG RUNTIME_IMAGE=gcr.io/distroless/cc-debian12:nonroot

FROM ${BUILD_IMAGE} AS build
WORKDIR /src
COPY package.json package-lock.json .npmrc ./
RUN npm ci --include=dev --ignore-scripts
COPY . .
RUN npm run build

# A stage of its own, because a release replaces the one above with a bundle that it has already built.
FROM ${BUILD_IMAGE} AS node

FROM ${RUNTIME_IMAGE}
LABEL org.opencontainers.image.version=0.2.0
COPY --from=node /usr/local/bin/node /usr/local/bin/node
COPY package.json LICENSE scripts/first-process.cjs /app/
COPY --from=build /src/dist /app/dist
ENV NODE_ENV=production PATH=/usr/local/bin:/usr/bin:/bin
USER 65532:65532
ENTRYPOINT ["/usr/local/bin/node", "--require=/app/first-process.cjs", "/app/dist/cli.js"]
CMD ["--help"]
