FROM python:3.12-slim AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY stream_app stream_app
RUN python -m venv /opt/replan && /opt/replan/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.12-slim
RUN useradd --system --uid 10001 --create-home replan
COPY --from=build /opt/replan /opt/replan
ENV PATH=/opt/replan/bin:$PATH
USER 10001
EXPOSE 6066
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:6066/healthz', timeout=4)"]
ENTRYPOINT ["replan"]
CMD ["serve"]
