"""The `rainstream` command. Each command imports what it needs only when it runs, so `--help` is quick."""

__all__ = ["main"]


def main() -> None:
    from rainstream.cli.app import run

    run()
