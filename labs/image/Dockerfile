# A lab router as a container: the vm lab's packages and start-up script. The context is labs/.
FROM debian:trixie-slim
COPY image/packages.txt /etc/mutant-node/
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive xargs apt-get install -y --no-install-recommends \
        </etc/mutant-node/packages.txt \
    && rm -rf /var/lib/apt/lists/* /etc/ssh/ssh_host_*
COPY node/start.sh node/services.sh /etc/mutant-node/
CMD ["sh", "/etc/mutant-node/start.sh"]
