# From the repository's root: docker build -f deploy/Dockerfile -t rainstream .
FROM python:3.11-slim AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY kernels kernels
COPY service service
RUN python -m venv /opt/rainstream
RUN /opt/rainstream/bin/pip install --no-cache-dir -c constraints.txt ".[mqtt]"

FROM python:3.11-slim
COPY --from=build /opt/rainstream /opt/rainstream
# At run time only /tmp is written to, and /data if the embedded store is used.
ENV PATH=/opt/rainstream/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/rainstream \
    MPLCONFIGDIR=/tmp/matplotlib \
    RAINSTREAM_HOST=0.0.0.0 \
    RAINSTREAM_PORT=8000 \
    RAINSTREAM_DATA_DIR=/data

# The kernels fit the CPU that builds the image. On another model every process compiles them anew.
# With this line one image fits all x86-64 CPUs that have AVX2, and no others:
# ENV NUMBA_CPU_NAME=x86-64-v3 NUMBA_CPU_FEATURES=+avx2
RUN rainstream compile
RUN useradd --uid 10001 --no-create-home rainstream && install -d -o rainstream -m 700 /data

USER 10001
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=180s CMD ["python", "-m", "rainstream.server.health"]
ENTRYPOINT ["rainstream"]
CMD ["serve"]
