"""A stand-in for D-Wave's solver API on 127.0.0.1, so that the real `DWaveSampler` runs offline."""

import base64
import json
import threading
import zlib
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import dimod
import numpy as np
from dwave.cloud.testing.mocks import qpu_pegasus_solver_data
from dwave.samplers import SimulatedAnnealingSampler
from dwave.system import DWaveSampler

_TIMESTAMP = "2030-06-01T12:00:00Z"


def _decode(text):
    return np.frombuffer(base64.b64decode(text), "<f8")


def _encode(array, dtype):
    return base64.b64encode(np.ascontiguousarray(array, dtype)).decode("ascii")


class _Requests(BaseHTTPRequestHandler):
    def do_POST(self):
        upload = self.rfile.read(int(self.headers["Content-Length"]))
        self._send([self.server.accept(problem) for problem in json.loads(zlib.decompress(upload))])

    def do_GET(self):
        polled = parse_qs(urlsplit(self.path).query).get("id")
        if polled:
            self.server.working.wait(0.05)  # a long poll, so that a held job does not spin the client
            self._send([self.server.report(name) for name in polled[0].split(",")])
        else:
            self._send([self.server.solver])

    def _send(self, content):
        payload = json.dumps(content).encode()
        self.send_response(200)
        self.send_header("Content-Length", len(payload))
        self.send_header("Content-Type", self.headers["Accept"])  # the client checks the API version in it
        self.end_headers()
        self.wfile.write(payload)

    def log_message(self, *_):
        """Stay quiet."""


class LoopbackQPU(ThreadingHTTPServer):
    """A small Pegasus solver that answers by simulated annealing.

    Attributes:
        sampler: A `DWaveSampler` connected to it, inside the ``with`` block.
        problems: What was submitted, by problem id.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Requests)
        defaults = {"annealing_time": 20.0, "programming_thermalization": 1e3, "readout_thermalization": 0.0}
        self.solver = qpu_pegasus_solver_data(3, **{f"default_{k}": v for k, v in defaults.items()})
        reverse = dict.fromkeys(["anneal_schedule", "initial_state", "reinitialize_state"], "Ignored.")
        self.solver["properties"]["parameters"] |= reverse
        self.problems = {}
        self.working = threading.Event()
        self.working.set()
        self._fault = None
        self._lock = threading.Lock()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, kwargs={"poll_interval": 0.01}, daemon=True).start()
        endpoints = ("endpoint", "leap_api_endpoint", "metadata_api_endpoint")  # none keeps its default
        addresses = {name: f"http://127.0.0.1:{self.server_port}/{name}/" for name in endpoints}
        self.sampler = DWaveSampler(config_file=False, cache_enabled=False, token="loopback", **addresses)
        return self

    def __exit__(self, *_):
        self.sampler.close()
        self.shutdown()
        self.server_close()

    @contextmanager
    def held(self):
        """Keep jobs pending within the block."""
        self.working.clear()
        try:
            yield
        finally:
            self.working.set()

    def fail_next(self, message):
        """Make the next job end in a solver's error."""
        self._fault = message

    def accept(self, problem):
        with self._lock:
            name = f"problem-{len(self.problems)}"
            self.problems[name] = {**problem, "fault": self._fault}
            self._fault = None
        return self.report(name)

    def report(self, name):
        problem = self.problems[name]
        if not self.working.is_set():
            outcome = {"status": "PENDING"}
        elif problem["fault"]:
            outcome = {"status": "FAILED", "error_message": problem["fault"]}
        else:
            outcome = {"status": "COMPLETED", "solved_on": _TIMESTAMP, "answer": self._solve(problem)}
        echoed = {key: problem.get(key) for key in ("type", "label")}
        return {
            "id": name,
            "solver": self.solver["identity"],
            "submitted_on": _TIMESTAMP,
            **echoed,
            **outcome,
        }

    def _model(self, problem):
        """Idle qubits come as NaN, and couplings are listed only between active ones."""
        chip = self.solver["properties"]
        bqm = dimod.BQM({"ising": "SPIN", "qubo": "BINARY"}[problem["type"]])
        fields = _decode(problem["data"]["lin"])
        bqm.add_linear_from((chip["qubits"][i], fields[i]) for i in np.flatnonzero(~np.isnan(fields)))
        active = [pair for pair in chip["couplers"] if set(pair) <= set(bqm.variables)]
        bqm.add_quadratic_from((*pair, bias) for pair, bias in zip(active, _decode(problem["data"]["quad"])))
        return bqm

    def _solve(self, problem):
        num_reads = problem["params"].get("num_reads", 1)
        reads = SimulatedAnnealingSampler().sample(
            self._model(problem), num_reads=num_reads, num_sweeps=30, seed=1
        )
        record = np.sort(reads.aggregate().record, order="energy")
        return {
            "format": "qp",
            "num_variables": self.solver["properties"]["num_qubits"],
            "active_variables": _encode(list(reads.variables), "<i4"),
            "solutions": _encode(np.packbits(record["sample"] == 1, axis=1), np.uint8),
            "energies": _encode(record["energy"], "<f8"),
            "num_occurrences": _encode(record["num_occurrences"], "<i4"),
            "timing": {"qpu_access_time": 100.0 * num_reads},
        }
