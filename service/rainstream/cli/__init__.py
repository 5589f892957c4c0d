"""The `rainstream` command. Each command imports what it needs only when it runs, so `--help` is quick."""

__all__ = ["main"]


def main() -> None:
    import os

    from rainstream.cli.app import run

    # Kubernetes and Docker's links set this to tcp://… wherever a service is called rainstream.
    if "://" in os.environ.get("RAINSTREAM_PORT", ""):
        del os.environ["RAINSTREAM_PORT"]
    run()
