FROM python:3.12 AS build
COPY . /source
RUN python -m venv /opt/idc-pricing \
    && /opt/idc-pricing/bin/pip install --no-cache-dir --constraint /source/constraints/main.txt "/source[postgres]"

FROM python:3.12-slim
# pg_dump is for idc-pricing backup.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends postgresql-client \
    && rm -r /var/lib/apt/lists \
    && useradd --system --uid 990 --user-group idc-pricing \
    && install --directory --owner idc-pricing --group idc-pricing /var/lib/idc-pricing
COPY --from=build /opt/idc-pricing /opt/idc-pricing
ENV PATH=/opt/idc-pricing/bin:$PATH IDC_PRICING_CONFIG=/var/lib/idc-pricing/config.yaml
USER 990
WORKDIR /var/lib/idc-pricing
VOLUME /var/lib/idc-pricing
EXPOSE 8080 6653
HEALTHCHECK CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8080/healthz')"]
ENTRYPOINT ["idc-pricing"]
CMD ["serve", "--listen", "0.0.0.0:8080", "--openflow", "0.0.0.0:6653"]
