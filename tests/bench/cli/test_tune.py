import json

import pytest


def test_a_tuned_rule_is_shown_saved_and_benchmarked_with_the_same_numbers(cli):
    status, out, _ = cli("tune --scenario zipkin-poisson-p4-L2 --agent base-stock --out rule.json")
    assert (status, out.replace("|", "").split()[-2:]) == (0, ["item", "16"])
    status, out, _ = cli("bench --scenario zipkin-poisson-p9-L2 --agent rule.json --episodes 2 --json")
    assert json.loads(out)["results"][1]["fitted"] == {"store.item-supply": {"S": 16}}


@pytest.mark.parametrize(("flags", "message"), [("lookahead", "policy-search"), ("s-S --moves 9", "sa-fuzzy")])
def test_what_cannot_be_tuned_is_refused(cli, flags, message):
    status, _, err = cli(f"tune --agent {flags}")
    assert (status, message in err) == (2, True)
