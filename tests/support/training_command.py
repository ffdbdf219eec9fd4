"""Run the training command in a process of its own, and read what it leaves."""

import json
import struct
import subprocess
import sys

import yaml

TRAIN = (sys.executable, "-m", "cws.train")


def command(folder, *arguments, status=0):
    done = subprocess.run([*TRAIN, *arguments], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def config(folder):
    return yaml.safe_load((folder / "config.yaml").read_text("utf-8"))


def wandb_records(folder, resumed=False):
    """The records of a run's one offline file, or of the last if it was resumed: a LevelDB log of protobuf messages."""
    from wandb.proto.wandb_internal_pb2 import Record

    *earlier_files, file = sorted(folder.glob("wandb/offline-run-*/*.wandb"))
    assert resumed or not earlier_files
    data, at, message, records = file.read_bytes(), 7, b"", []
    while at + 7 <= len(data):
        if -at % 32768 in range(1, 7):
            at += -at % 32768
        _, length, part = struct.unpack_from("<IHB", data, at)
        message, at = message + data[at + 7 : at + 7 + length], at + 7 + length
        if part in (1, 4):  # whole, or the last part
            records.append(Record.FromString(message))
            message = b""
    return records


def values(items):
    return {item.key or ".".join(item.nested_key): json.loads(item.value_json) for item in items}
