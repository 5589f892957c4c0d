"""A start that fails, or is interrupted, says why, and leaves nothing behind."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

from tests.loads import band
from tests.rest import STEEL, channel, refused
from tests.services import Service, clean_environment, eventually, free_port, run_cli
from tests.store.servers import certificate

pytestmark = pytest.mark.long

NO_KERNELS = """
import sys, types
module = sys.modules["rainstream_kernels._compile"] = types.ModuleType("_compile")
"""


def processes_marked(mark):
    found = []
    for process in psutil.Process(1).children(recursive=True):
        with suppress(psutil.Error):
            if str(mark) in str(process.cmdline()) or process.cwd().startswith(str(mark)):
                found.append(process)
    return found


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("fault", ["", "module.compile_kernels = lambda: 1 / 0"], ids=["import", "compile"])
def test_a_failed_start_exits_with_an_error_and_leaves_no_process(tmp_path, workers, fault):
    (tmp_path / "sitecustomize.py").write_text(NO_KERNELS + fault)
    options = ["--port", 0, "--workers", workers, "--data-dir", tmp_path / "data"]
    result = run_cli("serve", *options, cwd=tmp_path, PYTHONPATH=str(tmp_path))
    assert result.returncode == 1, result.stderr
    assert b"the service did not start" in result.stderr.splitlines()[-1]
    eventually(lambda: not processes_marked(tmp_path))


def test_ctrl_c_while_the_workers_start_prints_no_traceback(tmp_path):
    options = ["--port", "0", "--workers", "2", "--data-dir", tmp_path]
    with subprocess.Popen(
        [sys.executable, "-m", "rainstream", "serve", *options],
        cwd=tmp_path,
        env=clean_environment(),
        stderr=subprocess.PIPE,
        start_new_session=True,
    ) as service:
        eventually(lambda: len(psutil.Process(service.pid).children()) >= 5, 120)
        while service.poll() is None:  # Again and again, so as to meet every step of their imports.
            os.killpg(service.pid, signal.SIGINT)
            if len(psutil.Process(service.pid).children()) < 5:
                break
            with suppress(subprocess.TimeoutExpired):
                service.wait(0.1)
        log = service.communicate(timeout=120)[1]
    assert (service.returncode, b"Traceback" in log, b"error" in log) == (0, False, False), log
    eventually(lambda: not processes_marked(tmp_path))


def test_a_stop_answers_a_running_analysis(tmp_path):
    with Service(tmp_path) as service, ThreadPoolExecutor(1) as thread:
        path, before = f"/v1/channels/{channel(service, 'c', band(5000))}/local-strain", service.children()
        body = {"material": STEEL, "notch_factor": 100, "nestings": 10**8}
        answer = thread.submit(service.http.post, path, json=body)
        (analysis,) = eventually(lambda: set(service.children()) - set(before))
        assert service.stop() == 0
        refused(answer.result(), 503, "shutting_down")
        eventually(lambda: not analysis.is_running() or analysis.status() == psutil.STATUS_ZOMBIE)
        assert "Traceback" not in service.log


def test_the_health_check_speaks_tls_and_a_port_from_kubernetes_is_ignored(tmp_path):
    def check(port):
        variables = clean_environment(RAINSTREAM_PORT=str(port))
        return subprocess.run([sys.executable, "-m", "rainstream.server.health"], env=variables).returncode

    with Service(tmp_path, tls=certificate(tmp_path)) as service:
        assert (check(service.port), check(free_port())) == (0, 1)
    # It gets as far as the data folder, which comes after the options and before the port.
    (tmp_path / "file").touch()
    result = run_cli("serve", "--data-dir", tmp_path / "file", RAINSTREAM_PORT="tcp://10.0.0.1:8000")
    assert b"cannot use the data folder" in result.stderr
