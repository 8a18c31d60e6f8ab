# From the project's root: docker build -f deploy/container/Dockerfile -t llq-gateway:0.1.0 .

# Needs mvn (3.8 or later) and a JDK (17 or later).
ARG BUILD_IMAGE=maven:3.9-eclipse-temurin-17
# Needs java (17 or later), sh and coreutils, on glibc.
ARG RUNTIME_IMAGE=eclipse-temurin:17-jre

FROM ${BUILD_IMAGE} AS build
WORKDIR /src
COPY pom.xml ./
COPY common common
COPY gateway gateway
COPY integration-tests/pom.xml integration-tests/
RUN mvn -B -q -pl gateway -am -Dquick -Dmaven.test.skip -DskipDeb package

FROM ${RUNTIME_IMAGE}
RUN install -d -m 0700 -o 10053 -g 10053 /var/lib/llq-gateway
COPY --from=build /src/gateway/target/llq-gateway.jar /usr/share/llq-gateway/
COPY deploy/bin/llq-gateway /usr/bin/
COPY deploy/container/llq-gateway.yaml /etc/llq-gateway/
RUN llq-gateway --make-class-archive

# The rest of the memory is for socket buffers, TLS and the JVM itself.
ENV JAVA_OPTS=-XX:MaxRAMPercentage=60
ENV LLQ_GATEWAY_CONFIG=/etc/llq-gateway/llq-gateway.yaml

# Numeric, so that Kubernetes can tell that it is not root.
USER 10053:10053
VOLUME /var/lib/llq-gateway
EXPOSE 5352/udp 5352/tcp 8853/tcp 9352/tcp
HEALTHCHECK --interval=30s --timeout=10s --start-period=20s CMD ["llq-gateway", "status"]
ENTRYPOINT ["llq-gateway"]
CMD ["serve"]
