"""What "auto" chooses, on a machine whose list of devices is made up. The work itself always runs on the CPU."""

from types import SimpleNamespace

import jax
import pytest

import msm_jax as msm
from msm_jax.runtime import device_choice, devices
from msm_jax.runtime.device_choice import GPU_WORK, Work, choose_device, using_device

GPU = SimpleNamespace(platform="gpu", device_kind="Made-up")


@pytest.fixture
def machine(monkeypatch):
    """The devices by platform, which a test may change."""
    cpu = jax.devices("cpu")[0]
    present = {"cpu": [cpu], "gpu": [GPU]}
    monkeypatch.setattr(device_choice, "_devices", present.get)
    monkeypatch.setattr(device_choice, "working_on", lambda _: devices.working_on(cpu))
    return present


@pytest.mark.parametrize(
    ("name", "size", "count", "platform"),
    [
        ("auto", GPU_WORK - 1, 1, "cpu"),
        ("auto", GPU_WORK, 1, "gpu"),
        ("auto", GPU_WORK, 0, "gpu"),
        ("auto", GPU_WORK // 100, 99, "cpu"),
        ("auto", GPU_WORK // 100, 100, "gpu"),
        ("cpu", GPU_WORK, 100, "cpu"),
        ("gpu", 1, 1, "gpu"),
    ],
)
def test_only_auto_goes_by_size_times_count(machine, name, size, count, platform):
    assert choose_device(name, Work(lambda: size, count)).device.platform == platform


@pytest.mark.parametrize(("absent", "left"), [("gpu", "cpu"), ("cpu", "gpu")])
def test_with_one_kind_of_device_the_model_is_not_even_measured(machine, absent, left):
    machine[absent] = []
    assert choose_device("auto", Work(pytest.fail)).device.platform == left


def test_a_call_within_a_call_keeps_to_the_device_that_was_named(machine):
    large = Work(lambda: GPU_WORK)
    with using_device("cpu"):
        assert choose_device("auto", large).name == "cpu"
    with using_device("auto"):
        assert choose_device("auto", large).name == "gpu (Made-up)"


def test_a_fit_says_and_records_its_choice(machine, hake, hake_fit, capsys):
    summary = msm.fit(hake, start=hake_fit).summary
    assert summary["device"] == "cpu"
    assert summary["device_reason"].startswith("One fit at a time") and "too little" in summary["device_reason"]
    assert capsys.readouterr() == ("", f"Device: cpu. {summary['device_reason']}\n")
    msm.fit(hake, start=hake_fit, progress=False)
    assert msm.fit(hake, start=hake_fit, device="gpu").summary["device"] == "gpu (Made-up)"
    assert capsys.readouterr().err == ""


def test_without_a_gpu_the_command_says_so_once_and_python_says_nothing(machine, hake_fit, command, capsys, tmp_path):
    machine["gpu"] = []
    facts = msm.residuals(hake_fit).summary["analyses"]["residuals"]
    assert (facts["device"], facts["device_reason"], capsys.readouterr().err) == ("cpu", "JAX sees no GPU.", "")
    status, printed = command("residuals", "chilean-hake", "--out", tmp_path, "--no-report")
    assert (status, printed.count("Device: cpu. JAX sees no GPU.")) == (0, 1)


def test_a_batch_goes_to_the_gpu_where_its_first_fit_does_not(machine, hake, monkeypatch):
    # The example has between 4,000 and 5,000 numbers.
    monkeypatch.setattr(device_choice, "GPU_WORK", 8000)
    summary = msm.selftest(hake, replicates=2).summary
    assert (summary["device"], summary["analyses"]["selftest"]["device"]) == ("cpu", "gpu (Made-up)")


@pytest.mark.parametrize(
    ("verb", "options", "together"),
    [
        ("sample", {"chains": 300}, (300, "chain")),
        ("sample", {"method": "sir"}, (500, "proposal")),
        ("selftest", {"replicates": 1000}, (64, "fit")),
        ("selftest", {"scheduler": "never reached"}, (1, "fit")),
        ("jitter", {"starts": 7}, (7, "fit")),
        ("retro", {"peels": 3}, (3, "fit")),
        ("profile", {"over": "m1", "values": [1, 2]}, (2, "fit")),
        ("sensitivity", {"vary": ["m1", "other_food"], "factors": [0.5, 2, 3]}, (6, "fit")),
        ("project", {"draws": 40}, (40, "future")),
        ("reference_points", {}, (1, "future")),
        ("reference_points", {"stochastic": True, "futures": 300}, (300, "future")),
        ("mse", {"replicates": 10, "assessment": ["perfect", "same"]}, (10, "fit")),
        ("mse", {"replicates": 10, "assessment": "perfect"}, (0, "fit")),
    ],
)
def test_each_verb_counts_what_advances_together(machine, hake_fit, monkeypatch, verb, options, together):
    def stop(work, cpu, _):
        if work:
            raise InterruptedError(work.count, work.kind)
        return device_choice.Choice(cpu, "")

    monkeypatch.setattr(device_choice, "_by_size", stop)
    with pytest.raises(InterruptedError) as stopped:
        getattr(msm, verb)(hake_fit, **options)
    assert stopped.value.args == together
