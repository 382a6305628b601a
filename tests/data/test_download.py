"""Downloads, against a loopback server that plays the publishers' replies and failures."""

import datetime as dt
import json
import ssl
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import openpyxl
import pandas as pd
import pytest
import trustme

import ssmtax as st
from ssmtax.data.download import parse_series
from tests.data.test_official import confaz_file

SGS = json.dumps([{"data": f"01/0{m}/2007", "valor": f"20000{m}.5"} for m in (1, 2)]).encode()
DAYS = [("2007-01-02", 1.0), ("2007-01-31", 2e7), ("2007-02-01", 3e7), ("2007-02-28", None)]
IPEADATA = json.dumps(
    {"value": [{"VALDATA": f"{day}T00:00:00-02:00", "VALVALOR": x} for day, x in DAYS]}
).encode()
PAGE = (
    b'<a href="/b/20250101_dados-abertos.xlsx">old</a> '
    b'<a href="/b/20260623_dados-abertos.xlsx">new</a>'
)


@pytest.fixture
def server(tmp_path_factory, monkeypatch):
    """`server.replies` maps part of a path to its replies in turn; the last one repeats."""
    folder, book = tmp_path_factory.mktemp("served"), openpyxl.Workbook()
    book.active.title = "2020"
    book.active.append(["RECEITAS", "JAN", "FEV"])
    book.active.append(["COFINS", 1, 2])
    book.save(folder / "receita.xlsx")
    replies = {
        "bcdata": [SGS],
        "ValoresSerie": [IPEADATA],
        f"1994-a-{dt.date.today().year - 1}": [(folder / "receita.xlsx").read_bytes()],
        "boletim-de": [PAGE],
        "20260623": [confaz_file(folder / "confaz.xlsx").read_bytes()],
    }

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            queue = next(
                (queue for part, queue in reversed(replies.items()) if part in self.path), [404]
            )
            reply = queue.pop(0) if len(queue) > 1 else queue[0]
            if reply == "hang":
                return time.sleep(0.6)
            self.send_response(reply if isinstance(reply, int) else 200)
            self.send_header(
                "Content-Length",
                str(len(reply) if isinstance(reply, bytes) else 99 * (reply == "cut")),
            )
            self.end_headers()
            return self.wfile.write(reply if isinstance(reply, bytes) else b"")

        def log_message(self, *arguments):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as httpd:
        httpd.replies, httpd.url = replies, f"http://127.0.0.1:{httpd.server_port}"
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        yield httpd
        httpd.shutdown()


def fetch(server, folder):
    return st.download(folder, mirror=server.url, timeout=0.5, attempts=2, pause=0)


def test_it_fills_the_folder_and_records_the_sources(server, tmp_path):
    assert fetch(server, tmp_path)["done"].all()
    macro = st.read_table(tmp_path / "macro.csv")
    assert macro[["gdp", "ibovespa", "icms_brazil"]].to_numpy().tolist() == [
        [200001.5, 2e7, 2e4],
        [200002.5, 3e7, 3e4],
    ]
    assert st.read_receita(tmp_path / "receita.xlsx")["cofins"].tolist() == [1, 2]
    sources = pd.read_csv(tmp_path / "sources.csv", index_col=0)
    assert sources.loc["confaz.xlsx", "source"].endswith("20260623_dados-abertos.xlsx")
    assert set(sources["date"]) == {dt.date.today().isoformat()}


@pytest.mark.parametrize("failure", [429, 502, b"<html>busy</html>", "hang", "cut"])
def test_a_passing_failure_is_retried(server, tmp_path, failure):
    server.replies["20260623"].insert(0, failure)
    server.replies["sgs.4380"] = [failure, SGS]
    outcomes = fetch(server, tmp_path)
    assert outcomes["done"].all()
    assert "sgs.4380" in outcomes.loc["macro.csv: gdp", "detail"]


@pytest.mark.parametrize("failure", [404, 406, 502, b"<html>busy</html>", b'{"value": []}'])
def test_a_failing_source_loses_nothing(server, tmp_path, failure):
    fetch(server, tmp_path)
    before = {
        path.name: path.read_bytes() for path in tmp_path.iterdir() if path.name != "sources.csv"
    }
    server.replies |= {"20260623": [failure], "PRECOS12": [failure]}
    outcomes = fetch(server, tmp_path)
    assert list(outcomes.index[~outcomes["done"]]) == ["macro.csv: ipca", "confaz.xlsx"]
    assert "Get the workbook from https://www.confaz" in outcomes.loc["confaz.xlsx", "detail"]
    assert before == {name: (tmp_path / name).read_bytes() for name in before}
    assert len(pd.read_csv(tmp_path / "sources.csv")) == 10


def test_an_unknown_certificate_is_refused(server, tmp_path):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    trustme.CA().issue_cert("127.0.0.1").configure_cert(context)
    server.socket, server.url = (
        context.wrap_socket(server.socket, server_side=True),
        server.url.replace("http", "https"),
    )
    assert fetch(server, tmp_path)["detail"].str.contains("certificate").all()
    assert not list(tmp_path.iterdir())


def test_the_command_says_what_failed(server, tmp_path, cli):
    server.replies["boletim-de"] = [404]
    status, text, errors = cli("download", tmp_path, "--mirror", server.url)
    assert status == 1
    assert "receita.xlsx: from" in text
    assert "confaz.xlsx: failed" in errors


def test_the_recorded_replies(server, tmp_path, data_folder):
    samples = data_folder / "samples"
    assert parse_series((samples / "sgs_reply.json").read_bytes()).tolist() == [
        0.027927,
        0.02726,
        0.02726,
    ]
    server.replies |= {
        "PRECOS12": [(samples / "ipeadata_reply.json").read_bytes()],
        "20260623": [(samples / "confaz_2026_five_states.xlsx").read_bytes()],
        "1994-a-": [(data_folder / "receita.xlsx").read_bytes()],
    }
    assert fetch(server, tmp_path)["done"].all()
    assert st.read_table(tmp_path / "macro.csv").loc["2026-05", "ipca"] == 39397.03649221
