import mimetypes
import subprocess
import sys

import pytest

from rainstream.page.assets import load_asset


@pytest.mark.parametrize(
    ("path", "media_type"),
    [
        ("/", "text/html"),
        ("/docs", "text/html"),
        ("/page/main.js", "text/javascript"),
        ("/page/swagger-ui.css", "text/css"),
        ("/page/icon.svg", "image/svg+xml"),
    ],
)
def test_a_file_has_its_type_and_a_policy_and_is_sent_once(service, path, media_type):
    answer = service.http.get(path)
    assert answer.headers["content-type"].partition(";")[0] == media_type
    assert "default-src 'none'; script-src 'self';" in answer.headers["content-security-policy"]
    plain = service.http.get(path, headers={"Accept-Encoding": "identity"})
    assert ("content-encoding" in plain.headers, plain.content) == (False, answer.content)
    assert service.http.get(path, headers={"If-None-Match": answer.headers["etag"]}).status_code == 304


@pytest.mark.parametrize("file", ["absent.js", "routes.py", "..%2Froutes.py", "..%5Croutes.py", "%00"])
def test_only_the_files_of_the_page_are_served(service, file):
    assert service.http.get(f"/page/{file}").json()["code"] == "not_found"


def test_a_script_keeps_its_type_where_the_system_calls_it_text(monkeypatch):
    mimetypes.init()
    monkeypatch.setitem(mimetypes.types_map, ".js", "text/plain")
    assert load_asset.__wrapped__("main.js").media_type == "text/javascript"


def test_plotly_is_served_without_being_imported():
    script = (
        "import sys; from rainstream.page.assets import load_asset;"
        "assert b'plotly.js v' in load_asset('plotly.min.js').content[:100];"
        "assert 'plotly' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
