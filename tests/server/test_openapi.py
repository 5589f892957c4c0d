"""schemathesis against the OpenAPI description: whatever is sent, no server error."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.loads import band
from tests.rest import channel, drive, ok
from tests.services import Service

pytestmark = pytest.mark.long

# The event stream never ends, and the ids must outlive the run for the other routes to do real work.
CONFIG = """
[parameters]
"path.id" = "c"

[[operations]]
include-path-regex = "^/v1/counts/"
parameters = {{ "path.id" = "{count}" }}

[[operations]]
include-path-regex = "^/v1/drives/"
parameters = {{ "path.id" = "{drive}" }}

[[operations]]
include-path-regex = "/events$"
enabled = false

[[operations]]
include-method = "DELETE"
parameters = {{ "path.id" = "absent" }}
"""


def test_no_request_gives_a_server_error(tmp_path):
    with Service(tmp_path) as service:
        channel(service, "c", band(500), classes=8)
        count = ok(service.http.post("/v1/counts", json={"channel": "c"}))["id"]
        config = CONFIG.format(
            count=count, drive=drive(service, channel="c", waveform={"sample_rate": 9, "frequency": 1})["id"]
        )
        (tmp_path / "schemathesis.toml").write_text(config)
        command = [
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"{service.url}/openapi.json",
            "--seed",
            "1",
        ]
        command += [
            "--checks",
            "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance",
        ]
        command += [
            "--phases",
            os.environ.get("FUZZ_PHASES", "fuzzing"),
            "--max-examples",
            os.environ.get("FUZZ_EXAMPLES", "6"),
        ]
        result = subprocess.run(
            [*command, "--suppress-health-check", "all"], cwd=tmp_path, capture_output=True, text=True
        )
        assert result.returncode == 0, result.stdout[-6000:]
        assert service.log.count('"status": 20') > 10
        assert "Traceback" not in service.log
