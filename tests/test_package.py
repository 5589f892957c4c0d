"""The package as a user installs it: outside the checkout, from a wheel and from a git URL."""

import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

import httpx
import pytest

import rainstream_kernels
from tests.parts import program
from tests.services import clean_environment

pytestmark = pytest.mark.long

ROOT = Path(__file__).parents[1]


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *map(str, arguments)], check=True)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_package_runs_the_demo_and_serves_its_page(source, tmp_path):
    checkout, site = tmp_path / "checkout", tmp_path / "site"
    for name in ("kernels", "service"):
        shutil.copytree(ROOT / name, checkout / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, checkout)
    if source == "wheel":
        pip("wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, checkout)
        (requirement,) = tmp_path.glob("*.whl")
    else:
        for command in ("init", "add .", "-c user.name=test -c user.email=test@localhost commit -m test"):
            subprocess.run([program("git"), *command.split()], cwd=checkout, check=True, capture_output=True)
        requirement = f"git+{checkout.as_uri()}"
    pip("install", "--no-deps", "--no-build-isolation", "--target", site, requirement)
    shutil.rmtree(checkout)
    # The compiled kernels are stamped by their source, not their place. Lending them saves half a minute.
    kernels = Path(rainstream_kernels.__file__).parent
    for cached in kernels.rglob("*.nb[ic]"):
        (target := site / cached.relative_to(kernels.parent)).parent.mkdir(exist_ok=True)
        shutil.copy(cached, target)

    # With -S the checkout's editable install is not seen; the dependencies come from the path alone.
    environment = clean_environment(PYTHONPATH=os.pathsep.join([str(site), sysconfig.get_path("purelib")]))
    command = [
        sys.executable,
        "-S",
        site / "bin/rainstream",
        "demo",
        "--port",
        "0",
        *["--exit"] * (source == "git"),
    ]
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True) as demo:
        try:
            assert any("The counts agree" in line for line in demo.stdout)
            if source == "wheel":
                with httpx.Client(
                    base_url=re.search(r"http://[\d.:]+", demo.stdout.readline())[0], trust_env=False
                ) as http:
                    for page in ("/", "/docs"):
                        links = re.findall(
                            r'(?:src|href)="([^"#:]+)"', http.get(page).raise_for_status().text
                        )
                        assert {http.get(link).status_code for link in links} == {200}
                demo.send_signal(signal.SIGTERM)
            assert demo.wait(60) == 0
        finally:
            demo.terminate()
