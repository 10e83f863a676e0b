"""Peers that Debian lacks, from conda-forge."""
import shutil

from servers import ROOT, run

PREFIX = ROOT / "build" / "peers"


def has_peers() -> bool:
    if not shutil.which("micromamba"):
        print("LightGBM and HiGHS are skipped: they need micromamba.")
    return bool(shutil.which("micromamba"))


def peer_python(program: str, *arguments: object) -> str:
    """What it prints, run with LightGBM and HiGHS."""
    if not (PREFIX / "bin" / "python").exists():
        run("micromamba", "create", "-qy", "-p", PREFIX, "--override-channels", "-c", "conda-forge",
            "python=3.11", "lightgbm", "highspy", "pandas", "scipy", "psycopg2")
    return run(PREFIX / "bin" / "python", "-c", program, *arguments)
