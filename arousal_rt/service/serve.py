"""From a lab file to the host that serves it, in one process or in several."""

from functools import partial
from pathlib import Path
from typing import Any

from arousal_rt.service.host import Host
from arousal_rt.service.lab import Lab, add_participants, load_participants, read_lab
from arousal_rt.service.workers.supervisor import Supervisor


def open_lab(path: Path, overrides: dict[str, Any], duration: float | None = None) -> Host:
    """A host for everybody in a lab file. `overrides` replace the file's own keys."""
    lab = read_lab(path, overrides)
    if lab.workers > 1:
        host = _host_of_workers(lab, path, duration)
    else:
        host = Host(lab)
        add_participants(host, lab, path, duration)
    host.show_other_services()
    return host


def _host_of_workers(lab: Lab, path: Path, duration: float | None) -> Host:
    """A host that deals a lab's participants out to `lab.workers` processes."""
    list(load_participants(lab, path))  # so that a mistake in the file is reported once, and at once
    host = Host(lab, ("web", "terminal") if lab.mqtt else ("mqtt", "web", "terminal"))
    for index in range(min(lab.workers, len(lab.participant))):
        share = lab.model_copy(update={"participant": lab.participant[index :: lab.workers]})
        worker = Supervisor(f"Worker {index + 1}", share, path, duration)
        for participant, outputs in worker.outputs.items():
            outputs.sinks += host.shared_sinks(
                participant, lab.settings(path), partial(worker.command, participant)
            )
        host.jobs[worker.name] = worker
    return host
