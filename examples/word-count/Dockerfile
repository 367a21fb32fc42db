# docker build -t example/word-count:1.0 examples/word-count
FROM python:3-slim
COPY worker.py /app/worker.py
USER 65532:65532
ENTRYPOINT ["python3", "/app/worker.py"]
