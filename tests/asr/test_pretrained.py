import json
import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
import torch

from asr import FusionSettings
from asr.decode import open_recogniser
from asr.neural import checkpoint as checkpoints
from asr.neural.checkpoint import open_checkpoint
from asr.neural.loading import choose_device, inference, load_network
from segmul.errors import InputError
from segmul.runtime.workers import Workers
from tests.asr.checkpoints import WHISPER_TINY, random_wav2vec2


def opened_elsewhere(name, **environment):
    """The hub's client reads its environment once, so this takes a process."""
    code = (
        "import sys, pathlib; from asr.neural.checkpoint import open_checkpoint\n"
        "print(open_checkpoint(pathlib.Path(sys.argv[1])).weights[0].name)"
    )
    run = [sys.executable, "-c", code, str(name)]
    done = subprocess.run(run, env=os.environ | environment, capture_output=True, text=True)
    return done.stdout + done.stderr


@pytest.fixture
def empty_hub():
    asked = []

    class NotFound(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(403 if "/gated/" in self.path else 404)

        do_HEAD = do_GET

    with HTTPServer(("127.0.0.1", 0), NotFound) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        address = f"http://127.0.0.1:{server.server_port}"
        yield {"HF_ENDPOINT": address, "HF_HUB_ETAG_TIMEOUT": "10"}, asked
        server.shutdown()


def test_a_downloaded_model_needs_no_network(empty_hub):
    checkpoint = open_checkpoint(WHISPER_TINY)
    assert len(checkpoint.revision) == 40 and len(checkpoint.weights_hash) == 64
    assert (
        open_checkpoint(Path(f"{WHISPER_TINY}@{checkpoint.revision}")).folder == checkpoint.folder
    )
    assert opened_elsewhere(WHISPER_TINY, **empty_hub[0]) == "model.safetensors\n"
    assert not empty_hub[1]


def test_names_that_lead_nowhere(empty_hub, tmp_path):
    assert "has no such model" in opened_elsewhere("hf:no/model", **empty_hub[0])
    assert "could not be downloaded" in opened_elsewhere("hf:no/model", HF_HUB_OFFLINE="1")
    with pytest.raises(InputError, match="not a model's name"):
        open_checkpoint(Path("hf:a/b/c d"))
    with pytest.raises(InputError, match="not a folder with a config"):
        open_checkpoint(tmp_path)


def cached_model(cache, name):
    """As the hub's client keeps one, and with no tokeniser."""
    home, commit = cache / f"models--{name.replace('/', '--')}", "0" * 40
    folder = random_wav2vec2(home / "snapshots" / commit)
    (home / "refs").mkdir()
    (home / "refs/main").write_text(commit)
    for file in ("vocab.json", "tokenizer_config.json"):
        (folder / file).unlink()
    return folder


def test_a_cached_encoder_needs_no_tokeniser_and_refused_weights_are_named(empty_hub, tmp_path):
    folder, cache = cached_model(tmp_path, "gated/encoder"), {"HF_HUB_CACHE": str(tmp_path)}
    said = opened_elsewhere("hf:gated/encoder", HF_HUB_OFFLINE="1", **cache)
    assert said == "model.safetensors\n"
    (folder / "model.safetensors").unlink()
    said = opened_elsewhere("hf:gated/encoder", **empty_hub[0], **cache)
    assert "the hub refused to send model.safetensors" in said


def test_an_adapter_and_a_ctranslate2_model_are_named(tmp_path):
    (tmp_path / "adapter_config.json").write_text('{"base_model_name_or_path": "vinai/PhoWhisper"}')
    with pytest.raises(InputError, match="is a LoRA adapter for vinai/PhoWhisper"):
        open_recogniser(tmp_path)
    (tmp_path / "config.json").write_text('{"alignment_heads": [[3, 1]], "suppress_ids": [1]}')
    with pytest.raises(InputError, match="is a CTranslate2 model"):
        open_recogniser(tmp_path)


def test_memory_that_runs_out_is_not_blamed_on_the_files(tmp_path, monkeypatch):
    checkpoint = open_checkpoint(random_wav2vec2(tmp_path))
    monkeypatch.setattr(
        "transformers.AutoModelForCTC.from_pretrained", lambda *_, **__: torch.empty(1 << 50)
    )
    with pytest.raises(MemoryError, match="allocate"):
        load_network(checkpoint, "AutoModelForCTC")


def test_a_gpu_has_one_user(monkeypatch):
    monkeypatch.setattr("asr.neural.loading.choose_device", str)
    recogniser = open_recogniser(WHISPER_TINY)
    recogniser.prepare(None, FusionSettings(device="mps"), False, Workers(8))
    assert (recogniser.max_jobs, recogniser.settings.exact) == (1, True)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr(checkpoints, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="needs the 'neural' extra"):
        open_checkpoint(WHISPER_TINY)


def test_both_kinds_of_weights_give_the_same_network(tmp_path):
    safe, old = (open_checkpoint(random_wav2vec2(tmp_path / str(b), as_bin=b)) for b in (0, 1))
    one, other = (load_network(each, "AutoModelForCTC").lm_head.weight for each in (safe, old))
    assert torch.equal(one, other)
    assert safe.identity != old.identity and safe.revision is None


def test_no_code_of_a_models_is_run(tmp_path):
    class Touches:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    folder = random_wav2vec2(tmp_path / "model", as_bin=True)
    torch.save({"lm_head.weight": Touches()}, folder / "pytorch_model.bin")
    with pytest.raises(InputError, match="cannot be loaded"):
        load_network(open_checkpoint(folder), "AutoModelForCTC")
    (folder / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    own = {"AutoConfig": "own.Config", "AutoModelForCTC": "own.Model"}
    (folder / "config.json").write_text(json.dumps({"model_type": "own", "auto_map": own}))
    with pytest.raises(InputError, match="runs no code"):
        load_network(open_checkpoint(folder), "AutoModelForCTC")
    assert not (tmp_path / "ran").exists()


def test_weights_that_are_missing_are_not_made_up(tmp_path):
    folder = random_wav2vec2(tmp_path, kind="Wav2Vec2Model")
    with pytest.raises(InputError, match="lacks the weights lm_head"):
        load_network(open_checkpoint(folder), "AutoModelForCTC")
    (folder / "model.safetensors").unlink()
    with pytest.raises(InputError, match=r"has no model\.safetensors"):
        load_network(open_checkpoint(folder), "AutoModelForCTC")


def test_devices_and_threads():
    assert choose_device(None) == "cpu" and choose_device("auto")
    for name in ("gpu", "cuda:99", "meta"):
        with pytest.raises(InputError, match="cannot use here"):
            choose_device(name)
    before = torch.get_num_threads()
    torch.set_num_threads(2)
    with inference():
        assert torch.get_num_threads() == 1
    assert torch.get_num_threads() == 2
    torch.set_num_threads(before)
