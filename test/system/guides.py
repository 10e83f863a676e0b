"""Runs the SQL of the documentation, as an ordinary role unless a block says otherwise."""
import re
import tempfile

from servers import ORDINARY, ROOT, Server, Session

DEMOTE = f"SET SESSION AUTHORIZATION {ORDINARY};\n"


def sql_of(page: str, heading: str = "") -> str:
    """Of the whole page, or of the section whose heading starts so."""
    text = (ROOT / page).read_text()
    if heading:
        text = text.split(f"## {heading}")[1].split("\n## ")[0]
    blocks = re.findall(r"(?s)```sql\n(.*?)```", text)
    assert blocks
    return "\n".join(f"RESET SESSION AUTHORIZATION;\n{block}{DEMOTE}"
                     if block.startswith("-- As a superuser") else block for block in blocks)


def run_script(server: Server, db: Session, script: str, *options: str) -> str:
    server.ordinary(db)
    # These servers ask for no password, which postgres_fdw must be told.
    script = DEMOTE + script.replace("password 'secret'", "password_required 'false'")
    with tempfile.TemporaryDirectory() as folder:
        return server.client("psql", server.connect(db.settings["dbname"]), "-qXAt", "-v",
                             "ON_ERROR_STOP=1", *options, input=script, cwd=folder)


def load_sample(server: Server, db: Session, name: str = "sample") -> None:
    run_script(server, db, (ROOT / "docs" / "guides" / f"{name}.sql").read_text())


def run_guide(server: Server, db: Session, name: str, *options: str) -> str:
    on_desk = "desk.sql" in (ROOT / "docs" / "guides" / f"{name}.md").read_text()
    load_sample(server, db, "desk" if on_desk else "sample")
    return run_script(server, db, sql_of(f"docs/guides/{name}.md"), *options)


def check_readme(server: Server) -> None:
    db = server.new_database(extension=False)
    rows = [line.split("|") for line in run_script(server, db, sql_of("README.md")).splitlines()]
    assert {ticket: int(agent) % 2 for agent, ticket, _ in rows} == {"2001": 0, "2002": 1}
    assert all(0.6 < float(chance) < 0.95 for _, _, chance in rows)
