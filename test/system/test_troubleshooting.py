"""Each message of the troubleshooting page appears as it says, and each cure works."""
import pytest
from psycopg2 import Error, errors

from guides import run_script, sql_of
from servers import ROOT

PAGE = (ROOT / "docs" / "troubleshooting.md").read_text()


@pytest.mark.parametrize("wrong, right", [
    ("fit(1, 1, true)", "fit(1, 1, true::int)"),
    ("fit(1, 1, interval '1 hour')", "fit(1, 1, extract(epoch FROM interval '1 hour'))"),
    ("fit(1, 1, 5::money)", "fit(1, 1, 5::money::numeric)"),
    ("optimal_matching(random_market(1, 1), jobs => 2)",
     "optimal_matching(random_market(1, 1), jobs => to_jsonb(2))"),
    ("fit(1, 1, 1, rank => 2)", "complete(pairs(1, 1, 1), rank => 2)"),
])
def test_function_does_not_exist(db, wrong, right):
    with pytest.raises(errors.UndefinedFunction, match="does not exist"):
        db.rows(f"SELECT {wrong}")
    assert db.value(f"SELECT {right}")


@pytest.mark.parametrize("value", ["current_date", "now()", "1.5::float8", "true", "'::1'::inet"])
def test_the_hint_for_an_id_of_another_type_runs(db, value):
    with pytest.raises(errors.DatatypeMismatch) as refusal:
        db.rows(f"SELECT pairs({value}, 1)")
    advice = refusal.value.diag.message_hint.split(": ")[1].rstrip(".")
    assert db.value(f"SELECT pairs({advice}, 1) FROM (SELECT {value}) ids (value)")


def test_a_spreadsheets_file(server, db, tmp_path):
    file = tmp_path / "sheet.csv"
    file.write_bytes("worker;job;reward\r\nZoë;till;3,5\r\nZoë;door;n/a\r\nAl;till; \r\n;;\r\n"
                     .encode("cp1252"))
    script = sql_of("docs/troubleshooting.md", "A spreadsheet").replace("sheet.csv", str(file))
    assert run_script(server, db, script) == "Zoë|till|3.5|1\n"


@pytest.mark.parametrize("encoding, message", [
    ("SQL_ASCII", "invalid byte sequence for encoding"),
    ("LATIN1", "has no equivalent in encoding")])
def test_ids_that_cannot_be_converted(server, db, encoding, message):
    other = server.new_database(encoding)
    value = db.value("SELECT pairs('李', 1)::text")
    with pytest.raises(Error, match=message):
        other.rows(r"SELECT pairs(E'\xe9'::text, 1)" if encoding == "SQL_ASCII"
                   else f"SELECT unnest('{value}'::pairs)")
    assert message in PAGE
