# The full image has a compiler, for platforms on which a dependency has no wheel.
FROM python:3.12 AS build
COPY . /source
RUN python -m venv /opt/gbas && /opt/gbas/bin/pip install --no-cache-dir /source

FROM python:3.12-slim
COPY --from=build /opt/gbas /opt/gbas
COPY deploy/health.py /opt/health.py
RUN useradd --uid 10001 --no-create-home --home-dir /data gbas && install -d -o gbas -g gbas /data
# The installed package is read-only, so compiled kernels are kept with the data.
ENV PATH=/opt/gbas/bin:$PATH NUMBA_CACHE_DIR=/data/kernels PYTHONUNBUFFERED=1
USER 10001
WORKDIR /data
CMD ["gbas", "--help"]
