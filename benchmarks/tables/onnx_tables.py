"""The table of docs/onnx.md."""

import json

from benchmarks.harness import RESULTS


def onnx_agreement() -> str:
    figures = json.loads((RESULTS / "onnx_agreement.json").read_bytes())["figures"]
    lines = [
        "| model | records | beats, steps or records | those that differ | largest difference in "
        "probability |",
        "| --- | --- | --- | --- | --- |",
        *(
            f"| `{name}` | {row['records']} | {row['answers']:,} | {row['differing']} | "
            f"{row['largest']:.0e} |"
            for name, row in figures.items()
        ),
    ]
    return "\n".join(lines) + "\n"
