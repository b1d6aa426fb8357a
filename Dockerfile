# CPU:  docker build -t ecgzoo .
# CUDA: docker build -t ecgzoo --build-arg TORCH_INDEX=https://download.pytorch.org/whl/cu130 .
# PyTorch's wheels carry their own CUDA libraries, so one base image serves both.
FROM python:3.11-slim-bookworm AS build

ARG TORCH_INDEX=https://download.pytorch.org/whl/cpu
ENV PATH=/opt/venv/bin:$PATH PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source

# PyTorch first, in a layer that a change to the code leaves alone. constraints.txt pins it all.
COPY constraints.txt ./
RUN python -m venv /opt/venv \
    && pip install --no-cache-dir --constraint constraints.txt --extra-index-url "$TORCH_INDEX" \
        torch
COPY . ./
RUN pip install --no-cache-dir --constraint constraints.txt ".[formats,onnx,sweep]"


FROM python:3.11-slim-bookworm

COPY --from=build /opt/venv /opt/venv
# The folders are open to all, so that `docker run --user` works as well.
RUN useradd --uid 1000 --no-create-home --home-dir /cache ecgzoo \
    && install -d -m 1777 /data /cache /work /work/runs
ENV PATH=/opt/venv/bin:$PATH HOME=/cache ECGZOO_DATA=/data ECGZOO_CACHE=/cache
USER 1000
WORKDIR /work
VOLUME ["/data", "/cache", "/work/runs"]
CMD ["ecgzoo", "--help"]
