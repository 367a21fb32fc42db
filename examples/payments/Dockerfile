# docker build -t example/payments:1.0 examples/payments
FROM golang:1 AS build
COPY main.go /src/main.go
RUN CGO_ENABLED=0 go build -o /payments /src/main.go

FROM scratch
COPY --from=build /payments /payments
USER 65532:65532
ENTRYPOINT ["/payments"]
