FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY requirements.txt ./
RUN python -m venv /opt/venv && /opt/venv/bin/pip install --no-cache-dir -r requirements.txt
COPY pyproject.toml README.md ./
COPY app app
COPY migrations migrations
RUN /opt/venv/bin/pip install --no-cache-dir --no-deps . \
    && /opt/venv/bin/pip uninstall --yes pip setuptools
# What no server runs: the libraries' own tests, Arrow's headers, and its RPC layer.
WORKDIR /opt/venv/lib/python3.11/site-packages
RUN find dask distributed llvmlite numba numpy pyarrow scipy -type d -name tests -prune -exec rm -r {} + \
    && rm -r pyarrow/include pyarrow/*flight*

FROM python:3.11-slim-bookworm
# A user id that the image does not know runs in group 0, so that group may write here too.
RUN useradd --uid 10001 --create-home sfr && install -d -o 10001 -g 0 -m 775 /data /var/cache/sfr
COPY --from=build /opt/venv /opt/venv
ENV PATH=/opt/venv/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/sfr/kernels \
    SFR_CACHE_DIR=/var/cache/sfr/graphs \
    SFR_DATABASE_URL=sqlite:////data/sfr.db \
    SFR_HOST=0.0.0.0 \
    SFR_PORT=8000
USER 10001
WORKDIR /data
# Compiles the kernels now, so that a start on the same kind of processor is quick, for any user.
RUN python -c "from app.service.warmup import warm_up; warm_up()"
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import os, urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:' + os.environ['SFR_PORT'] + '/readyz')"]
CMD ["sfr", "serve"]
