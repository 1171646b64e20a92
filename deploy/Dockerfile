# From the project's root: docker build -f deploy/Dockerfile -t replan .
FROM python:3.11-slim-bookworm AS base
# Kernels that are compiled for one processor would be compiled again, at every start, on another.
ENV PATH=/opt/replan/bin:$PATH \
    NUMBA_CPU_NAME=generic \
    NUMBA_CACHE_DIR=/opt/replan/kernels

FROM base AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY solver solver
COPY agent agent
COPY adapters adapters
RUN python -m venv /opt/replan
RUN pip install --no-cache-dir --disable-pip-version-check -c constraints.txt .
RUN python -c "from replan_solver.methods import METHODS, load_method; [load_method(name) for name in METHODS]"

FROM base
COPY --from=build /opt/replan /opt/replan
RUN useradd --uid 10001 --no-create-home --home-dir /data replan && install -d -o replan -g replan -m 750 /data
USER 10001
WORKDIR /data
VOLUME /data
ENV REPLAN_DB=/data/replan.db
EXPOSE 8080
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8080); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["replan"]
CMD ["run"]
