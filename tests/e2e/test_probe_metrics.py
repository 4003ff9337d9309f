"""What Prometheus makes of a RIB's probes."""
import re
import subprocess

from harness import ROOT, free_port, rib_pb2, sr_lsp, wait_for
from test_daemon import scrape


def probed(name, *states):
    return sr_lsp(name, [16001], state={"oper": "OPER_STATE_ACTIVE", "paths": [
        {"segments": [{"label": 16001 + i}], "probe": {"liveness": f"LIVENESS_{state}"}}
        for i, state in enumerate(states)]})


def series_of(page):
    return dict(re.findall(r"(?m)^(pcc_probe\S+) (\S+)$", page))


def test_the_metrics_are_the_ribs_and_raise_the_alert(bed):
    port = free_port()
    _, _, rib = bed.trio([probed("a", "UP", "UP"), probed("b", "UP"), sr_lsp("c", [16001])],
                         metrics={"listen": port})
    totals = {field.name: 10 + field.number for field in rib_pb2.ProbeCounters.DESCRIPTOR.fields}
    rib.send(probe_counters=totals)
    wait_for(lambda: "pcc_probe_sent_total" in scrape(port), "the counters")
    healthy = series_of(scrape(port))
    rib.put(probed("a", "DOWN", "HELD_DOWN"))
    page = scrape(port)
    failing = series_of(page)
    assert failing == {'pcc_probed_paths{state="up"}': "1", 'pcc_probed_paths{state="down"}': "2",
                       **{f"pcc_probe_{name}_total": str(n) for name, n in totals.items()}}
    subprocess.run(["promtool", "check", "metrics"], input=page, text=True, check=True)
    manual = (ROOT / "docs/monitoring.md").read_text()
    assert all(f"`pcc_probe_{name}_total`" in manual for name in totals)

    # One sample a minute: the lists fail from the fifth to the ninth.
    pages = [healthy] * 5 + [failing] * 5 + [healthy]
    alert = {"exp_labels": {"severity": "warning", "state": "down"}, "exp_annotations": {
        "summary": "2 segment lists fail their probes; `pccctl show lsps` names them"}}
    rules = bed.write("rules.yaml", {
        "rule_files": [str(ROOT / "deploy/examples/alerts.yaml")],
        "tests": [{
            "interval": "1m",
            "input_series": [{"series": name, "values": " ".join(each[name] for each in pages)}
                             for name in failing],
            "alert_rule_test": [
                {"eval_time": f"{minute}m", "alertname": "PccProbedPathsDown", "exp_alerts": alerts}
                for minute, alerts in ((4, []), (6, []), (7, [alert]), (10, []))]}]})
    subprocess.run(["promtool", "test", "rules", rules], check=True)
