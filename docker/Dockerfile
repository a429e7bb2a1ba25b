# Build from the repository's root: docker build -f docker/Dockerfile -t arousal-rt .
# The packages of pylsl and BrainFlow have Linux libraries for x86-64 only, so ARM computers emulate that.
FROM --platform=linux/amd64 python:3.12-slim AS build
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY arousal_rt arousal_rt
COPY devices devices
COPY models models
RUN python -m venv /opt/arousal-rt && /opt/arousal-rt/bin/pip install --no-cache-dir .

FROM --platform=linux/amd64 python:3.12-slim
COPY --from=build /opt/arousal-rt /opt/arousal-rt
RUN useradd --create-home --uid 1000 arousal && install --directory --owner arousal /data
ENV PATH=/opt/arousal-rt/bin:$PATH
USER 1000
WORKDIR /data
EXPOSE 8765
ENTRYPOINT ["arousal-rt"]
CMD ["run", "sim"]
