"""Print the F1 of each encoder on UD Chinese. The transformer is downloaded."""

from experiments.corpora import corpus
from experiments.harness import main, metrics, table

SYSTEMS = [
    ["encoder=sparse"],
    ["encoder=bilstm", "encoder.sparse=true"],
    ["encoder=bilstm"],
    ["encoder=transformer", "encoder.layers=6", "trainer.max_epochs=2"],
]


def results() -> None:
    rows = []
    for overrides in SYSTEMS:
        found = metrics(*corpus("ud-chinese"), *overrides)
        scores = found["dev"]["f1"], found["test"]["f1"], found["test"]["oov_recall"]
        rows.append([f"`{' '.join(overrides)}`", *(100 * each for each in scores)])
    print(table(["Overrides", "Dev F1", "Test F1", "Test OOV recall"], rows))


if __name__ == "__main__":
    main(__doc__, results)
