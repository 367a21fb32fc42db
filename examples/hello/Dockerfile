# docker build -t example/hello:1.0 examples/hello
ARG BASE_IMAGE=docker.io/library/node:24-slim
FROM ${BASE_IMAGE}
COPY app.mjs /app/app.mjs
USER 65532:65532
ENTRYPOINT ["node", "/app/app.mjs"]
