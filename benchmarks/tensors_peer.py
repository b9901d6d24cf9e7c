"""pyLife's side of the tensor benchmark. It runs in the peers' environment."""

import json
import sys

import numpy as np
from pylife.stress import equistress

from benchmarks.harness import best_time


def main(tensors_file: str, answers_file: str) -> None:
    xx, yy, zz, xy, yz, xz = np.ascontiguousarray(np.load(tensors_file).T)
    components = (xx, yy, zz, xy, xz, yz)

    def principal() -> np.ndarray:
        return np.asarray(equistress.principals(*components))

    def signed() -> list[np.ndarray]:
        return [equistress.signed_tresca_trace(*components), equistress.signed_mises_trace(*components)]

    np.save(answers_file, np.column_stack([principal()[:, ::-1], *signed()]))
    print(json.dumps({"principal": best_time(principal), "signed": best_time(signed)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
