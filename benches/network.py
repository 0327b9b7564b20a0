"""The linear layers of GPT-2 on a real text, timed against NumPy in one process."""

import time
from collections.abc import Iterator
from functools import cache
from pydoc_data.topics import topics
from typing import Any

import approxmm
import numpy as np
from huggingface_hub import hf_hub_download
from safetensors.numpy import load_file
from scipy.special import softmax
from searches import medians, milliseconds
from tokenizers import Tokenizer
from workloads import Array, Pair

MODEL = "openai-community/gpt2"
BLOCKS, HEADS, CONTEXT = 12, 12, 512
BUDGETS = [1e-3, 2e-2]
PREPARED_TOKENS = [1, 32, 256]


class Recorder:
    """Runs the model, and keeps the input and the weights of each linear layer."""

    def __init__(self) -> None:
        self.tensors = load_file(hf_hub_download(MODEL, "model.safetensors"))
        self.layers: list[Pair] = []

    def multiplied(self, x: Array, weights: Array) -> Any:
        self.layers.append((x.astype(np.float32, order="C"), weights))
        return x @ weights

    def linear(self, name: str, x: Array) -> Any:
        return self.multiplied(x, self.tensors[f"{name}.weight"]) + self.tensors[f"{name}.bias"]

    def normalised(self, name: str, x: Array) -> Any:
        centred = x - x.mean(axis=1)[:, None]
        unit = centred / np.sqrt(np.mean(centred**2, axis=1) + 1e-5)[:, None]
        return unit * self.tensors[f"{name}.weight"] + self.tensors[f"{name}.bias"]

    def attention(self, block: str, state: Array) -> Any:
        mixed = self.linear(f"{block}.attn.c_attn", self.normalised(f"{block}.ln_1", state))
        future = np.triu(np.full((CONTEXT, CONTEXT), -np.inf, np.float32), 1)
        heads = [
            softmax(queries @ keys.T / keys.shape[1] ** 0.5 + future, axis=1) @ values
            for queries, keys, values in zip(*(np.hsplit(it, HEADS) for it in np.hsplit(mixed, 3)), strict=True)
        ]
        return self.linear(f"{block}.attn.c_proj", np.hstack(heads))

    def perceptron(self, block: str, state: Array) -> Any:
        hidden = self.linear(f"{block}.mlp.c_fc", self.normalised(f"{block}.ln_2", state))
        gate = 0.5 + 0.5 * np.tanh((2 / np.pi) ** 0.5 * hidden * (1 + 0.044715 * hidden**2))
        return self.linear(f"{block}.mlp.c_proj", gate * hidden)


@cache
def layers() -> list[Pair]:
    """For the start of a page of Python's reference manual. The output layer is last."""
    model = Recorder()
    tokenizer = Tokenizer.from_file(hf_hub_download(MODEL, "tokenizer.json")).compile()
    tokens = tokenizer.encode(topics["types"]).ids[:CONTEXT]
    state = model.tensors["wte.weight"][tokens] + model.tensors["wpe.weight"][:CONTEXT]
    for block in range(BLOCKS):
        state = state + model.attention(f"h.{block}", state)
        state = state + model.perceptron(f"h.{block}", state)
    model.multiplied(model.normalised("ln_f", state), model.tensors["wte.weight"].T)
    return model.layers


def like_noise(pairs: list[Pair]) -> list[Pair]:
    rng = np.random.default_rng(0)
    return [(rng.standard_normal(x.shape, np.float32), rng.standard_normal(w.shape, np.float32)) for x, w in pairs]


def slack(x: Array, weights: Array, operand: Any, tol: float) -> float:
    """The bound over the true error."""
    exact = x.astype(float) @ weights.astype(float)
    product, report = approxmm.multiply(x, operand, tol=tol)
    error = float(np.linalg.norm(product - exact) / np.linalg.norm(exact))
    if report.error.upper is None or not error <= report.error.upper <= tol:
        raise SystemExit(f"a layer errs by {error}, with a bound of {report.error.upper} for a budget of {tol}")
    return report.error.upper / error


def forward_pass(pairs: list[Pair], operands: list[Any], tol: float, rounds: int) -> float:
    """The speed-up of all the layers in turn, so that their weights come from memory."""
    ours, numpy = medians(
        [
            lambda: [approxmm.matmul(x, w, tol=tol) for (x, _), w in zip(pairs, operands, strict=True)],
            lambda: [x @ weights for x, weights in pairs],
        ],
        rounds,
    )
    return numpy / ours


def case(tokens: int, tol: float, is_prepared: bool, rounds: int) -> list[str]:
    real = [(x[-tokens:], weights) for x, weights in (layers() if is_prepared else layers()[:-1])]
    ready = approxmm.prepare if is_prepared else lambda weights: weights
    start = time.perf_counter()
    operands: list[Any] = [ready(weights) for _, weights in real]
    for (x, _), operand in zip(real, operands, strict=True):
        approxmm.matmul(x, operand, tol=tol)
    preparing = milliseconds(time.perf_counter() - start) if is_prepared else ""
    slacks = [slack(*pair, operand, tol) for pair, operand in zip(real, operands, strict=True)]
    on_real = forward_pass(real, operands, tol, rounds)
    noise = like_noise(real)
    on_noise = forward_pass(noise, [ready(weights) for _, weights in noise], tol, rounds)
    name = f"{tokens}" + ("" if is_prepared else ", not prepared")
    figures = [f"{on_real:.2f}×", f"{on_noise:.2f}×", f"{np.median(slacks):.1f}", f"{max(slacks):.1f}"]
    return [name, f"{tol:g}", *figures, preparing]


def timed(rounds: int) -> Iterator[list[str]]:
    for tokens in [*PREPARED_TOKENS, CONTEXT]:
        for tol in BUDGETS:
            yield case(tokens, tol, tokens in PREPARED_TOKENS, rounds)
