from pathlib import Path


def test_samples_follow_their_seed_and_replace_no_other_file(cli):
    assert len(cli("samples", "laps", "--json")) == 6
    first = Path("laps/lap1.csv").read_bytes()
    cli("samples", "laps")
    assert "give --output another folder" in cli("samples", "laps", "--seed", 2, status=2)
    assert Path("laps/lap1.csv").read_bytes() == first
