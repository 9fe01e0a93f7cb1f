FROM python:3.12-slim

COPY . /tmp/source
RUN pip install --no-cache-dir "/tmp/source[postgres]" \
    && rm -rf /tmp/source \
    && useradd --create-home --uid 10001 nextfreq \
    && install -d -o nextfreq /home/nextfreq/spool

USER 10001
WORKDIR /home/nextfreq
EXPOSE 8000
CMD ["nextfreq", "serve", "--host", "0.0.0.0"]
