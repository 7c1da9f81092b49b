# One image for every process. Any Debian or Ubuntu image will do as its base.
ARG BASE_IMAGE=debian:bookworm-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /source
COPY packaging/packages.txt packaging/
COPY scripts/packages.sh scripts/
RUN scripts/packages.sh install build deb
COPY . .
RUN make -s -j"$(nproc)" CFLAGS=-O2 LDFLAGS=-s install-programs DESTDIR=/staged \
 && packaging/depends.sh /staged/usr/local/bin/* >/depends \
 && install packaging/entrypoint.sh /staged/usr/local/bin/entrypoint

FROM ${BASE_IMAGE}
COPY --from=build /depends /usr/local/share/ddsync/depends
RUN (apt-get -qq update || true) \
 && DEBIAN_FRONTEND=noninteractive apt-get -qq -y -o Dpkg::Use-Pty=0 --no-install-recommends \
        --no-remove satisfy "$(cat /usr/local/share/ddsync/depends)" \
 && apt-get clean && rm -rf /var/lib/apt/lists/* \
 && mkdir -m 1777 /run/ddsync
COPY --from=build /staged/usr/local/bin/ /usr/local/bin/
USER 65534:65534
ENTRYPOINT ["entrypoint"]
CMD ["ddsync", "--help"]
