"""Small recordings in each format, laid out as the vendors' software does it."""

import json
import struct
from datetime import UTC, datetime, timedelta

import edfio
import numpy as np
import scipy.io

from arousal_rt.core.settings import InputSettings
from arousal_rt.formats import open_recording
from arousal_rt.formats.xdf import container as xdf

INSIGHT = ("AF3", "T7", "Pz", "T8", "AF4")
PERSON = "Zelda Quimby"
START = 1_700_000_000.0


def eeg(rows=512, channels=5, level=0.0):
    return (np.random.default_rng(rows + channels).normal(level, 20, (rows, channels))).round(3)


def opened(path, **settings):
    return open_recording(path, InputSettings(**settings))


def gaps(recording):
    """The time of each sample that follows a hole, with the number lost."""
    return [(round(c.times[0], 4), c.missing) for c in recording.chunks() if c.missing]


def warnings(caplog):
    return [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]


def marks(recording):
    return [(round(m.time, 3), m.label, round(m.duration, 3)) for m in recording.markers]


def lines(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def write(path, text):
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def iso(seconds):
    moment = datetime.fromtimestamp(START, UTC) + timedelta(seconds=seconds)
    return moment.isoformat(timespec="microseconds")


def plain_csv(folder):
    rows = [[row / 128, *values, "go" * (row == 64)] for row, values in enumerate(eeg())]
    return write(folder / "plain.csv", f"Subject: {PERSON}\n" + lines([["time", *INSIGHT, "marker"], *rows]))


def edf(folder, values=None, labels=INSIGHT, unit="uV", rate=128, name="plain.edf"):
    values = eeg() if values is None else values
    kind, signal = (edfio.Bdf, edfio.BdfSignal) if name.endswith(".bdf") else (edfio.Edf, edfio.EdfSignal)
    kind(
        [
            signal(column, rate, label=label, physical_dimension=unit)
            for label, column in zip(labels, values.T, strict=True)
        ],
        patient=edfio.Patient(name=PERSON.replace(" ", "_")),
        annotations=[edfio.EdfAnnotation(0.5, 1.25, "go")],
    ).write(folder / name)
    return folder / name


def bdf(folder):
    return edf(folder, name="plain.bdf")


def emotivpro_csv(folder):
    """Loses 10 samples after the first 200. T7 has no contact, and a marker lasts from row 64 to row 96."""
    title = (
        f"title:{PERSON}, start timestamp:{START}, headset type:INSIGHT2, subject name:{PERSON}, "
        "sampling rate:eeg_128;mot_64, samples:512   , version:2.1\n"
    )
    header = ["Timestamp", "EEG.Counter", "EEG.Interpolated", *(f"EEG.{name}" for name in INSIGHT)]
    header += ["EEG.RawCq", "EEG.BatteryPercent", "MarkerIndex", "MarkerType", "MarkerValueInt"]
    rows = [[*header, *(f"CQ.{name}" for name in INSIGHT), "POW.AF3.Theta"]]
    for row, values in enumerate(eeg(level=4200)):
        place, marker = row + 10 * (row >= 200), {64: [1, 2, 7], 96: [-1, 2, 7]}.get(row, ["", "", ""])
        rows.append([START + place / 128, place % 128, 0, *values, 500, 80, *marker, 4, 0, 2, 4, 4, ""])
    return write(folder / "pro.md.bp.csv", title + lines(rows))


def emotivpro_json(folder):
    marker = {"label": "phase", "value": "rest", "startDatetime": iso(1), "endDatetime": iso(3)}
    write(folder / "pro.json", json.dumps({"user": PERSON, "Markers": [marker]}))
    return emotivpro_csv(folder)


def emotivpro_intervals(folder):
    header = "latency,duration,type,marker_value,key,timestamp,marker_id\n"
    write(folder / "pro_intervalMarker.csv", f"{header}2.0,0.5,phase,task,-1,{START + 2},1\n")
    return emotivpro_csv(folder)


def emotiv_legacy_csv(folder):
    title = (
        f"title:{PERSON}, sampling:128, subject:{PERSON}, labels:COUNTER {' '.join(INSIGHT)} MARKER, chan:7\n"
    )
    rows = [[row % 129, *values, 3 * (row == 64)] for row, values in enumerate(eeg(level=4200))]
    return write(folder / "bench.csv", title + lines(rows))


def easy(folder):
    """With the accelerometer's three columns, and 50 samples lost after the first 200."""
    montage = "".join(f"\tChannel {n}: {name}\n" for n, name in enumerate([*INSIGHT, "F3", "F4", "EXT"], 1))
    write(folder / "nic.info", f"EEG sampling rate: 500 Samples/second\n{montage}\nUser notes: {PERSON}\n")
    rows = [
        [*np.rint(values * 1000).astype(int), 1, 2, 3, 5 * (row == 100), int(START * 1000) + 2 * place]
        for row, values in enumerate(eeg(channels=8, level=20_000))
        for place in [row + 50 * (row >= 200)]
    ]
    return write(folder / "nic.easy", lines(rows, "\t"))


def nedf(folder):
    montage = "".join(f"<Channel{n}>{name}</Channel{n}>" for n, name in enumerate(INSIGHT, 1))
    header = (
        f"<nedf><PatientID>{PERSON}</PatientID><AccelerometerData>ON</AccelerometerData><EEGSettings>"
        "<TotalNumberOfChannels>5</TotalNumberOfChannels><NumberOfRecordsOfEEG>512</NumberOfRecordsOfEEG>"
        f"<EEGSamplingRate>500</EEGSamplingRate><EEGMontage>{montage}</EEGMontage></EEGSettings></nedf>"
    )
    content = header.encode().ljust(10240, b"\0")
    for row, counts in enumerate(np.rint(eeg() * 6 * 8388607 / 2.4e6).astype(int).tolist()):
        content += b"\1" * 6 * (row % 5 == 0) + b"".join(n.to_bytes(3, "big", signed=True) for n in counts)
        content += struct.pack(">i", 5 * (row == 100))
    return write(folder / "nic.nedf", content)


def openbci(folder):
    title = "%OpenBCI Raw EXG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz\n"
    title += "%Board = OpenBCI_GUI$BoardCytonSerial\n"
    header = ["Sample Index", *(f"EXG Channel {n}" for n in range(8)), "Accel Channel 0", "Other"]
    rows = [[*header, "Timestamp", "Marker Channel", "Timestamp (Formatted)"]]
    for row, values in enumerate(eeg(channels=8)):
        stamp = row // 10 / 25  # the dongle delivers in bursts
        rows.append([row % 256.0, *values, 0.0, 192.0, START + stamp, 2.0 * (row == 50), iso(stamp)[:23]])
    return write(folder / "OpenBCI-RAW.txt", title + lines(rows, ", "))


def old_openbci(folder):
    title = "%OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = 250.0 Hz\n%First Column = Index\n"
    rows = [
        [n % 256, *values, 0.0, 0.0, 0.0, iso(n / 250)[11:23]] for n, values in enumerate(eeg(channels=8))
    ]
    return write(folder / "OpenBCI-RAW.txt", title + lines(rows, ", "))


def brainflow_csv(folder):
    rows = [[n % 256, *v, *[0] * 13, START + n / 250, 4 * (n == 50)] for n, v in enumerate(eeg(channels=8))]
    return write(folder / "board.csv", lines([[f"{value:.6f}" for value in row] for row in rows], "\t"))


def muselsl_csv(folder):
    rows = [[f"{START + n / 256:.3f}", *values, 9 * (n == 64)] for n, values in enumerate(eeg())]
    header = ["timestamps", "TP9", "AF7", "AF8", "TP10", "Right AUX", "Marker0"]
    return write(folder / "muse.csv", lines([header, *rows]))


def mind_monitor(folder):
    names = [f"{kind}_{name}" for kind in ("RAW", "HSI") for name in ("TP9", "AF7", "AF8", "TP10")]
    rows = [[iso(n / 256)[:23], *values, 1, 1, 4, 1, 85.0] for n, values in enumerate(eeg(512, 4, 800))]
    rows.insert(129, [iso(0.5)[:23], *[""] * 9, "/muse/elements/blink"])
    return write(folder / "monitor.csv", lines([["TimeStamp", *names, "Battery", "Elements"], *rows]))


def xdf_file(path, *streams):
    """Each stream is a StreamSpec, its times and its values."""
    content = xdf.file_header({"participant": PERSON})
    for number, (spec, times, values) in enumerate(streams, 1):
        content += xdf.stream_header(number, spec, 0.0)
        encode = xdf.encode_texts if spec.text else xdf.encode_numbers
        for start in range(0, len(times), 64):
            content += encode(number, times[start : start + 64], values[start : start + 64]) + xdf.boundary()
    return write(path, content)


def eeg_stream(name="amp", labels=INSIGHT, values=None):
    values = eeg() if values is None else values
    return xdf.StreamSpec(name, "EEG", labels, 128, unit="microvolts"), 100 + np.arange(512) / 128, values


def lab_recorder(folder):
    """EmotivPRO's EEG and contact quality, and a task's markers."""
    counters = np.column_stack([START + np.arange(512) / 128, np.arange(512) % 128, np.zeros(512)])
    labels = ["Timestamp", "Counter", "Interpolate", *INSIGHT]
    quality = ["Timestamp", "BatteryPercent", "Overall", "Signal", *INSIGHT]
    return xdf_file(
        folder / "lab.xdf",
        (xdf.StreamSpec("task", "Markers", ["marker"], text=True), [100.5], ["go"]),
        (
            xdf.StreamSpec("EmotivDataStream-Contact-Quality", "Contact-Quality", quality, 2),
            100 + np.arange(8) / 2,
            np.tile([START, 80, 50, 1, 4, 0, 2, 4, 4], (8, 1)),
        ),
        eeg_stream("EmotivDataStream-EEG", labels, np.hstack([counters, eeg(level=4200)])),
    )


def brainvision(folder):
    channels = "".join(f"Ch{n}={name},,1,µV\n" for n, name in enumerate(INSIGHT, 1))
    write(folder / "bv.eeg", eeg().astype("<f4").tobytes())
    write(
        folder / "bv.vmrk",
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "DataFile=bv.eeg\n[Marker Infos]\nMk1=Stimulus,S  1,65,1,0\n",
    )
    return write(
        folder / "bv.vhdr",
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "DataFile=bv.eeg\nMarkerFile=bv.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "NumberOfChannels=5\nSamplingInterval=7812.5\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        f"[Channel Infos]\n{channels}[Comment]\n{PERSON}\n",
    )


def eeglab(folder):
    write(folder / "lab.fdt", eeg().astype("<f4").tobytes())
    fields = {"subject": PERSON, "nbchan": 5, "pnts": 512, "trials": 1, "srate": 128.0, "data": "lab.fdt"}
    fields["chanlocs"] = np.rec.fromarrays([INSIGHT], names=["labels"])
    fields["event"] = np.rec.fromarrays([["go", "stop"], [65.0, 129.0]], names=["type", "latency"])
    scipy.io.savemat(folder / "lab.set", {**fields, "xmin": 0.0, "xmax": 511 / 128}, appendmat=False)
    return folder / "lab.set"


def fif(folder):
    import mne

    info = mne.create_info([*INSIGHT, "VEOG"], 128, ["eeg"] * 5 + ["eog"])
    info["subject_info"] = dict(zip(("first_name", "last_name"), PERSON.split(), strict=True))
    raw = mne.io.RawArray(np.vstack([eeg().T, np.ones(512)]) * 1e-6, info, first_samp=640, verbose="error")
    raw.set_annotations(mne.Annotations([0.5], [1.25], ["go"]))
    raw.save(folder / "plain_raw.fif", verbose="error")
    return folder / "plain_raw.fif"


EVERY_FORMAT = (
    plain_csv, edf, bdf, emotivpro_csv, emotivpro_json, emotivpro_intervals, emotiv_legacy_csv, easy, nedf,
    openbci, old_openbci, brainflow_csv, muselsl_csv, mind_monitor, lab_recorder, brainvision, eeglab, fif,
)  # fmt: skip
