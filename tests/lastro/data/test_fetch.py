"""Downloads, from a mock of the services on loopback. No test reaches a live service."""

import datetime
import http.server
import json
import socket
import ssl
import threading
from pathlib import Path

import numpy as np
import pytest

import lastro
from lastro.data.downloads import fetching, transfer
from lastro.data.downloads.services import SERVICES

SPANISH = ["Ene", "Feb", "Mar", "Abr", "May", "Jun", "Jul", "Ago", "Set", "Oct", "Nov", "Dic"]
PAGE = (200, "<!DOCTYPE html><html><body>Error</body></html>")


class Handler(http.server.BaseHTTPRequestHandler):
    """Send the server's replies in turn, and the last one from then on."""

    def do_GET(self):
        server = self.server
        server.asked.append((self.path, self.headers["Accept"]))
        status, body = server.replies[min(len(server.asked), len(server.replies)) - 1]
        if status == "silent":
            server.finished.wait(5)
            return
        content = body.encode("latin-1")
        self.send_response(200 if status == "cut" else status)
        self.send_header("Content-Type", "text/html; charset=UTF-8")
        self.send_header("Content-Length", len(content) + 50 * (status == "cut"))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def mock(monkeypatch, tmp_path):
    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.asked, server.replies, server.finished = [], [], threading.Event()
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    for source in SERVICES:
        monkeypatch.setenv(f"LASTRO_{source.upper()}_URL", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("LASTRO_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(transfer, "FIRST_PAUSE_SECONDS", 0)
    yield server
    server.finished.set()
    server.shutdown()
    server.server_close()


def bis(index):
    rows = (f'M,"Prices,\nall",{at},{x},A' for at, x in index.items())
    return "\n".join(["FREQ,TITLE_TS,TIME_PERIOD,OBS_VALUE,OBS_STATUS", *rows, "M,,2030-01,NaN,M"])


def imf(index):
    rows = (
        f"CPI,{at.year}-M{at.month:02},{x}"
        for at, x in index.sample(frac=1, random_state=0).items()
    )
    return "\n".join(["DATAFLOW,TIME_PERIOD,OBS_VALUE", *rows])


def bcb(rates):
    return json.dumps(
        [{"data": at.strftime("01/%m/%Y"), "valor": str(x)} for at, x in rates.items()]
    )


def ipeadata(rates):
    rows = [{"VALDATA": f"{at}-01T00:00:00-02:00", "VALVALOR": x} for at, x in rates.items()]
    return json.dumps({"value": rows}).replace("NaN", "null")


def bcrp(rates):
    rows = [
        {"name": f"{SPANISH[at.month - 1]}.{at.year}", "values": [str(x)]}
        for at, x in rates.items()
    ]
    rows.append({"name": "Ene.2000", "values": ["n.d."]})
    return json.dumps({"config": {"title": "Índice"}, "periods": rows}, ensure_ascii=False)


@pytest.mark.parametrize(
    ("country", "source", "reply", "asked"),
    [
        ("Argentina", None, bis, "/WS_LONG_CPI/1.0/M.AR.628?format=csv"),
        ("uruguay", None, imf, "/IMF.STA,CPI/URY.CPI._T.IX.M"),
        ("KEN", None, imf, "/KEN.CPI."),
        ("Brasil", None, ipeadata, "(SERCODIGO='PRECOS12_IPCAG12')"),
        ("BR", "bcb", bcb, "/bcdata.sgs.433/dados?formato=json"),
        ("Perú", None, bcrp, "/PN01271PM/json/1950-1/"),
    ],
)
def test_each_service(mock, cli, prices, percent, country, source, reply, asked):
    is_index = SERVICES[reply.__name__].kind == "index"
    mock.replies = [(200, reply(prices if is_index else percent))]
    result = cli("data", "fetch", country, *["--source", source] * bool(source), "--json").json
    assert asked in mock.asked[0][0] and (reply is not imf or "csv" in mock.asked[0][1])
    assert (result["source"], result["last"]) == (reply.__name__, "1999-12")
    found = lastro.read(result["path"])
    assert str(found.index[0]) == result["first"]
    np.testing.assert_allclose(found, percent[int(is_index) :], atol=1e-5)
    record = lastro.load(result["path"] + ".source.json")
    assert asked in record.url and record.retrieved


@pytest.mark.parametrize(
    ("country", "reply", "tries", "words"),
    [
        ("peru", PAGE, 3, "web page"),
        ("peru", (200, '{"periods": []}'), 1, "no monthly prices"),
        ("bolivia", (200, "DATAFLOW,TIME_PERIOD,OBS_VALUE\nCPI,,"), 1, "no monthly prices"),
        ("bolivia", (200, "TIME_PERIOD,OBS_VALUE\n2020-M01,"), 1, "no monthly prices"),
        ("brazil", (200, '{"error": "busy"}'), 3, "not in the expected format"),
        ("brazil", (404, '{"erro": {"statusCode": 404}}'), 1, "status 404"),
        ("chile", (503, ""), 3, "status 503"),
        ("chile", ("cut", "TIME_PERIOD,OBS_VALUE\n2020-01,100\n2020-02,10"), 3, "cut short"),
        ("chile", ("silent", ""), None, "within 0.1 seconds"),
    ],
)
def test_failures_are_bounded_and_write_nothing(mock, cli, tmp_path, country, reply, tries, words):
    mock.replies = [reply]
    run = cli("data", "fetch", country, "--timeout", 30 if tries else 0.1)
    assert run.code == 2 and words in run.err
    assert len(mock.asked) == tries or tries is None
    assert not (tmp_path / "cache").exists()


def test_offline(monkeypatch, refusal):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("LASTRO_BIS_URL", f"http://127.0.0.1:{closed.getsockname()[1]}")
        assert "you may be offline" in refusal("chile", lastro.fetch)


def test_retries_then_the_cache_then_a_stale_copy(mock, monkeypatch, refusal, percent):
    mock.replies = [(429, ""), PAGE, (200, bcrp(percent)), PAGE]
    first = lastro.fetch("peru")
    content = Path(first.path).read_bytes()
    assert not first.cached and lastro.fetch("PE").cached and len(mock.asked) == 3
    assert "web page" in refusal("peru", lastro.fetch, refresh=True)
    monkeypatch.setattr(fetching, "_FRESH_FOR", datetime.timedelta(0))
    assert "Using the copy of" in lastro.fetch("peru").warnings[0]
    assert Path(first.path).read_bytes() == content
    assert lastro.read(first.path).name == "Peru"


def test_a_damaged_cache_is_fetched_again(mock, tmp_path, percent):
    mock.replies = [(200, bcrp(percent))]
    lastro.fetch("peru")
    (tmp_path / "cache" / "downloads" / "peru-bcrp.answer.json").write_text("[1,")
    assert not lastro.fetch("peru").cached


def test_bolivia_has_no_source_for_its_hyperinflation(mock, prices):
    mock.replies = [(200, imf(prices))]
    assert "No source known to lastro reaches back" in lastro.fetch("Bolivia").warnings[0]


def test_rounded_early_years_are_left_out_with_a_warning(mock, percent):
    truth = percent + 12
    rounded = (0.001 * (1 + truth / 100).cumprod()).round(2)
    mock.replies = [(200, bis(rounded))]
    result = lastro.fetch("chile")
    assert rounded.iloc[0] == 0 and "Left out 1990-01 to" in result.warnings[0]
    np.testing.assert_allclose(lastro.read(result.path), truth[result.first :], atol=0.6)


def test_a_hole_is_never_silent(mock, percent):
    mock.replies = [(200, ipeadata(percent.mask(percent.index == "1991-03")))]
    kept = lastro.fetch("brazil")
    assert kept.first == "1991-04" and "lacks 1991-03" in kept.warnings[0]
    filled = lastro.fetch("brazil", fill=True)
    assert filled.first == "1990-01" and "Filled 1 month" in filled.warnings[0]


def test_save_replaces_only_an_untouched_download(mock, cli, refusal, tmp_path, percent):
    mock.replies = [(200, bcrp(percent))]
    path = tmp_path / "peru.csv"
    assert lastro.fetch("peru", save=path).path == str(path)
    assert str(path) in cli("data", "fetch", "peru", "--save", path, "--out", tmp_path / "out").out
    assert "PN01271PM" in (tmp_path / "out" / "report.html").read_text()
    path.write_text("my own work")
    assert "exists" in refusal("peru", lastro.fetch, save=path)
    assert path.read_text() == "my own work"


def test_bad_requests_ask_nothing(mock, refusal):
    assert "Did you mean 'Brazil'" in refusal("Brazl", lastro.fetch)
    assert "Choose from: bis, imf" in refusal("chile", lastro.fetch, source="bcrp")
    assert "timeout" in refusal("chile", lastro.fetch, timeout=0)
    assert mock.asked == []


def test_a_notice_after_perus_json_is_ignored(mock, percent):
    mock.replies = [(200, bcrp(percent) + "<br /><font size='1'>Notice: Undefined index</font>")]
    np.testing.assert_allclose(lastro.fetch("peru").series, percent)
    assert len(mock.asked) == 1


def test_a_certificate_failure_is_named_and_not_retried(mock, monkeypatch, refusal):
    tries = []

    def distrust(context, connection, **options):
        tries.append(connection.close())
        error = ssl.SSLCertVerificationError(1, "certificate verify failed")
        error.verify_message = "self-signed certificate"
        raise error

    monkeypatch.setattr(ssl.SSLContext, "wrap_socket", distrust)
    monkeypatch.setenv("LASTRO_BIS_URL", f"https://127.0.0.1:{mock.server_port}")
    message = refusal("chile", lastro.fetch)
    assert "self-signed certificate" in message and "SSL_CERT_FILE" in message
    assert "offline" not in message and len(tries) == 1


def test_every_service_is_asked_over_https():
    assert all(service.base.startswith("https://") for service in SERVICES.values())


@pytest.mark.parametrize(
    ("country", "failed", "offered"),
    [("brazil", None, "bcb"), ("brazil", "bcb", "ipeadata"), ("peru", None, "bis")],
)
def test_a_failure_offers_the_next_source(mock, refusal, country, failed, offered):
    mock.replies = [(404, "")]
    assert f"give --source {offered}." in refusal(country, lastro.fetch, source=failed)


def test_quarterly_figures_in_a_monthly_answer(mock, refusal, prices):
    copied = prices.where(prices.index.month % 3 == 1).ffill()
    mock.replies = [(200, bis(copied)), (200, bis(copied.where(prices.index < "1995-01", prices)))]
    assert "repeats quarterly figures" in refusal("AUS", lastro.fetch, source="imf")
    kept = lastro.fetch("ireland")
    assert "repeats quarterly" in kept.warnings[0] and "1995-01" <= kept.first <= "1995-03"
