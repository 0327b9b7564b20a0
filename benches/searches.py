"""Prepared operands, searches and distances, timed against their peers in one process."""

import statistics
import timeit
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import approxmm
import blas
import numpy as np
import onnx
import onnxruntime
import scipy.sparse
import workloads
from shape_map import burst
from sklearn.metrics.pairwise import euclidean_distances

Call = Callable[[], Any]

faiss = blas.import_faiss()

#: Rows of the input, the shape of the weights, and what sets the case apart.
LAYERS = [
    *((rows, (4096, 4096), "") for rows in (1, 16, 256)),
    (1, (256, 256), "small"),
    (16, (4096, 4096), "weights with a mean"),
]
BUDGETS = [1e-3, 5e-2]
TOP = 10


def medians(calls: list[Call], rounds: int) -> list[float]:
    bursts = [[burst(call, lambda: None) for call in calls] for _ in range(rounds)]
    return [statistics.median(times) for times in zip(*bursts, strict=True)]


def median_once(call: Call, rounds: int) -> float:
    """The time of a single call, not of one in a burst."""
    return statistics.median(timeit.repeat(call, number=1, repeat=rounds))


def milliseconds(seconds: float) -> str:
    return f"{1e3 * seconds:,.0f}" if seconds >= 0.1 else f"{1e3 * seconds:.3g}"


def repaid(preparing: float, ours: float, peer: float) -> list[str]:
    """The time that preparing takes, and the calls after which the time saved has made up for it."""
    return [milliseconds(preparing), f"{np.ceil(preparing / (peer - ours)):,.0f}" if ours < peer else "never"]


def onnx_int8(weights: Any) -> Callable[[Any], Any]:
    """The product that ONNX Runtime's dynamic quantisation makes, with a scale for each column."""
    scales, real = abs(weights).max(0) / 127, onnx.TensorProto.FLOAT
    constants = {"w": np.rint(weights / scales).astype(np.int8), "scales": scales}
    graph = onnx.helper.make_graph(
        [onnx.helper.make_node("DynamicQuantizeMatMul", ["x", *constants], ["y"], domain="com.microsoft")],
        "layer",
        [onnx.helper.make_tensor_value_info("x", real, [None, len(weights)])],
        [onnx.helper.make_tensor_value_info("y", real, [None, len(scales)])],
        [onnx.numpy_helper.from_array(array, name) for name, array in constants.items()],
    )
    domains = [onnx.helper.make_opsetid("", 17), onnx.helper.make_opsetid("com.microsoft", 1)]
    session = onnxruntime.InferenceSession(
        onnx.helper.make_model(graph, opset_imports=domains, ir_version=8).SerializeToString()
    )
    return lambda x: session.run(None, {"x": x})[0]


def layer(x: Any, weights: Any, tol: float, rounds: int) -> list[str]:
    exact, theirs = x.astype(float) @ weights.astype(float), onnx_int8(weights)
    first_call = median_once(lambda: x @ approxmm.prepare(weights, tol=tol), rounds)
    w = approxmm.prepare(weights, tol=tol)
    product, report = approxmm.multiply(x, w)
    errors = [np.linalg.norm(it - exact) / np.linalg.norm(exact) for it in (product, theirs(x))]
    if errors[0] > tol:
        raise SystemExit(f"a prepared product is over its budget of {tol}")
    ours, numpy, of_onnx = medians([lambda: x @ w, lambda: x @ weights, lambda: theirs(x)], rounds)
    figures = [str(report.method), f"{errors[0]:.1e}", milliseconds(ours), f"{numpy / ours:.2f}×"]
    return [*figures, *repaid(first_call - ours, ours, numpy), f"{numpy / of_onnx:.2f}×", f"{errors[1]:.1e}"]


def layers(rounds: int) -> Iterator[list[str]]:
    for rows, shape, remark in LAYERS:
        rng = np.random.default_rng(0)
        x, weights = (rng.standard_normal(it, dtype=np.float32) for it in [(rows, shape[0]), shape])
        weights += "mean" in remark
        for tol in BUDGETS:
            name = f"{rows}×{shape[0]}×{shape[1]}" + (remark and f", {remark}")
            yield [name, f"{tol:g}", *layer(x, weights, tol, rounds)]


@cache
def words() -> Any:
    vectors = workloads.samples("words").astype(np.float32)
    return vectors[np.random.default_rng(0).permutation(len(vectors))]


def blends(count: int) -> Any:
    """Unit mixtures of two word vectors each."""
    first, second = np.random.default_rng(1).integers(len(words()), size=(2, count))
    mixed = 0.8 * words()[first] + 0.6 * words()[second]
    return mixed / np.linalg.norm(mixed, axis=1, keepdims=True)


def flat_index(corpus: Any, measure: str) -> Any:
    index = (faiss.IndexFlatL2 if measure == "euclidean" else faiss.IndexFlatIP)(corpus.shape[1])
    index.add(corpus)
    return index


def search(queries: Any, corpus: Any, peers: dict[str, Call], is_prepared: bool, rounds: int) -> list[str]:
    ready = partial(approxmm.prepare, corpus) if is_prepared else lambda: corpus
    first_call = median_once(lambda: approxmm.nearest(queries, ready(), TOP, "dot"), rounds)
    ours, *theirs = medians([partial(approxmm.nearest, queries, ready(), TOP, "dot"), *peers.values()], rounds)
    peer, name = min(zip(theirs, peers, strict=True))
    preparing = repaid(first_call - ours, ours, peer) if is_prepared else ["", ""]
    return [milliseconds(ours), name, milliseconds(peer), f"{peer / ours:.2f}×", *preparing]


def dense_search(count: int, corpus: Any, is_prepared: bool, rounds: int) -> list[str]:
    queries = words()[:count]
    peers: dict[str, Call] = {
        "faiss": partial(flat_index(corpus, "dot").search, queries, TOP),
        "NumPy": lambda: np.argpartition(queries @ corpus.T, -TOP),
    }
    name = f"{len(corpus):,}×{corpus.shape[1]}" + ("" if is_prepared else ", not prepared")
    return [name, str(count), *search(queries, corpus, peers, is_prepared, rounds)]


def searches(rounds: int) -> Iterator[list[str]]:
    corpus = blends(200_000)
    for count, size, is_prepared in [
        (1, None, True),
        (16, None, True),
        (1024, None, True),
        (1, None, False),
        (1, 1000, True),
    ]:
        yield dense_search(count, corpus[:size], is_prepared, rounds)
    documents = scipy.sparse.random_array((500_000, 20_000), density=1e-3, rng=1, dtype=np.float32, format="csr")
    query, columns = documents[[5]], documents.T.tocsr()
    peers: dict[str, Call] = {"SciPy": lambda: np.argpartition((query @ columns).data, -TOP)}
    yield ["500,000×20,000, sparse", "1", *search(query, documents, peers, True, rounds)]


def self_search(x: Any, measure: str) -> tuple[Call, str, Call]:
    return (
        partial(approxmm.largest, x, x.T, top=TOP, measure=measure),
        "faiss",
        partial(flat_index(x, measure).search, x, TOP),
    )


def all_distances(u: Any, v: Any, **keywords: Any) -> tuple[Call, str, Call]:
    return (
        partial(approxmm.matmul, u, v.T, measure="euclidean", **keywords),
        "scikit-learn",
        partial(euclidean_distances, u, v),
    )


def distances(rounds: int) -> Iterator[list[str]]:
    rng = np.random.default_rng(0)
    (u, v), long_rows = np.split(words()[:8192], 2), rng.standard_normal((1000, 20_000), dtype=np.float32)
    clusters = words()[:8192] + 1000 * rng.integers(4, size=(8192, 1)).astype(np.float32)
    repeats = blends(20)[rng.integers(20, size=6000)]
    jobs: dict[str, tuple[Call, str, Call]] = {
        "Euclidean top 10 among 16,000 word vectors": self_search(words()[:16_000], "euclidean"),
        "the same among 8,192 in four far clusters": self_search(clusters, "euclidean"),
        "dot-product top 10 among 6,000 repeats of 20 rows": self_search(repeats, "dot"),
        "a threshold on XXᵀ, where X is 1000×20,000": (
            partial(approxmm.largest, long_rows, long_rows.T, threshold=1000),
            "NumPy",
            lambda: np.nonzero(long_rows @ long_rows.T >= 1000),
        ),
        "4096² distances, `tol=1e-3`": all_distances(u, v, tol=1e-3),
        "the same in four far clusters": all_distances(clusters[:4096], clusters[4096:], tol=1e-3),
        '4096² distances, `method="exact"`': all_distances(u, v, method="exact"),
        "100² distances, `tol=1e-3`": all_distances(u[:100], v[:100], tol=1e-3),
    }
    for name, (call, peer_name, peer_call) in jobs.items():
        ours, peer = medians([call, peer_call], rounds)
        yield [name, milliseconds(ours), peer_name, milliseconds(peer), f"{peer / ours:.2f}×"]
