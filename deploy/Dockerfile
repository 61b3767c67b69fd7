# The server alone. From the checkout's root: docker build -f deploy/Dockerfile -t surefoot:0.1.0 .
FROM debian:12-slim AS build
WORKDIR /src
COPY packages.txt .
SHELL ["/bin/bash", "-o", "pipefail", "-c"]
RUN apt-get update \
 && apt-get install -y --no-install-recommends dpkg-dev file \
      $(sed '/^# \[build\]/,$d' packages.txt | grep '^[a-z]') \
 && rm -rf /var/lib/apt/lists/*
COPY . .
# Give x86-64-v3 if every node has it, and armv8-a for arm64.
ARG CPU=x86-64-v2
RUN CC=clang CXX=clang++ cmake -S . -B build -G Ninja -DSUREFOOT_CLIENT_TOOLS=OFF -DSUREFOOT_CPU="$CPU" \
 && cmake --build build --target package

FROM debian:12-slim
RUN --mount=from=build,source=/src/build,target=/build \
    apt-get update \
 && apt-get install -y --no-install-recommends /build/surefoot_*.deb \
 && rm -rf /var/lib/apt/lists/* \
 && install -d -o 10001 -g 10001 -m 700 /var/lib/surefoot
USER 10001:10001
VOLUME /var/lib/surefoot
EXPOSE 50051 9464
ENTRYPOINT ["surefoot-server", "--listen=0.0.0.0:50051", "--metrics=0.0.0.0:9464", "--state-dir=/var/lib/surefoot"]
CMD ["--tls-cert=/etc/surefoot/tls.crt", "--tls-key=/etc/surefoot/tls.key", "--tokens=/etc/surefoot/tokens"]
