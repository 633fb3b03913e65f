import dataclasses
import pickle

import pytest

import vrsql as vr


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"stratas": ["a"]}, 'no option "stratas". Did you mean "strata"'),
        ({"method": "cupid"}, 'Did you mean "cuped"'),
        ({"alpha": 5}, "alpha should be less than 1, not 5"),
        ({"alpha": float("nan")}, "alpha"),
        ({"metrics": []}, "at least one metric"),
        ({"metrics": {"m": 3}}, 'metric "m": write it as'),
        ({"metrics": {"m": {"mean": "y", "covariate": "x"}}}, 'Did you mean "covariates"'),
        ({"metrics": [vr.Mean("y"), vr.Mean("y", covariates="x")]}, "same columns"),
        ({"method": "cuped"}, "needs covariates"),
        ({"method": "stratified"}, "needs strata"),
        ({"weights": {"a": 1}}, "name the strata"),
        ({"strata": "s", "weights": {"a": -1}}, "weights.a should be greater than 0"),
        ({"strata": "s", "weights": {"a": 1}, "method": "lin"}, "cannot use weights"),
        ({"strata": "arm"}, "both variant and strata"),
        ({"control": ["a"]}, "one label"),
    ],
)
def test_a_wrong_spec_says_what_to_change(options, complaint):
    with pytest.raises(vr.SpecError, match=complaint):
        vr.Experiment(**{"variant": "arm", "metrics": ["y"]} | options)


def test_arguments_are_required_and_named():
    with pytest.raises(vr.SpecError, match='needs "metrics"'):
        vr.Experiment(variant="arm")
    with pytest.raises(vr.SpecError, match="by name"):
        vr.Experiment("arm", ["y"])


def test_a_spec_is_a_frozen_value():
    spec = vr.Experiment(variant="arm", metrics=["y"], strata="band")
    with pytest.raises(dataclasses.FrozenInstanceError):
        spec.alpha = 0.1
    assert dataclasses.replace(spec, alpha=0.1).metrics == {"y": vr.Mean("y")}
    assert pickle.loads(pickle.dumps(spec)) == spec


def test_every_public_name_exists():
    assert all(hasattr(vr, name) for name in vr.__all__)
