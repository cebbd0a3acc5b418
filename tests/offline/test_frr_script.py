from mutant.platforms.config import Edit
from mutant.platforms.frr.dialect import DIALECT, TRAFFIC_ENG

POLICY = (*TRAFFIC_ENG, "policy color 1 endpoint 10.255.0.4")
CANDIDATE = "candidate-path preference 100 name primary explicit segment-list way"
LIST = (*TRAFFIC_ENG, "segment-list way")
HOP = "index 10 nai adjacency 10.0.12.1 10.0.12.2"


def test_a_segment_list_is_made_before_the_policy_that_names_it():
    made = [POLICY, (*POLICY, CANDIDATE), LIST, (*LIST, HOP)]
    lines = [line.strip() for line in DIALECT.script([Edit(old=None, new=one) for one in made])]
    assert lines.index(HOP) < lines.index(CANDIDATE)


def test_a_segment_list_is_removed_after_it():
    lines = DIALECT.script([Edit(old=one, new=None) for one in (POLICY, LIST)])
    removals = [line.strip() for line in lines if line.strip().startswith("no ")]
    assert removals == [f"no {POLICY[-1]}", f"no {LIST[-1]}"]
