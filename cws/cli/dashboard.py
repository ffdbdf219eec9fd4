"""``python -m cws.dashboard ENTITY PROJECT``: save a ready workspace in a wandb project. This uses the network."""

import argparse
from typing import Any

from cws.errors import InputError, as_command
from cws.job.tracking import require_wandb_key


def workspace(entity: str, project: str) -> Any:
    """Final scores, curves, the settings that matter, and the tables of errors and new words."""
    try:
        import wandb_workspaces.reports.v2 as panels
        from wandb_workspaces.workspaces import Section, Workspace
    except ImportError:
        raise InputError("the dashboard needs: pip install wandb-workspaces (extra: dashboard)") from None

    axes = [*map(panels.Config, ("optim.lr", "margin", "features.min_count")), panels.SummaryMetric("dev/f1")]
    sections = {
        "Scores": [panels.BarPlot(title=name, metrics=[name]) for name in ("dev/f1", "test/f1", "test/oov_recall")],
        "Curves over all stages": [panels.LinePlot(title=name, x="Step", y=[name]) for name in ("dev_f1", "loss")],
        "Sweep": [panels.ParallelCoordinatesPlot(columns=list(map(panels.ParallelCoordinatesPlotColumn, axes)))],
        "Output": [panels.WeavePanelSummaryTable(table_name=name) for name in ("errors", "new_words")],
    }
    shown = [Section(name=name, panels=each, is_open=True) for name, each in sections.items()]
    return Workspace(entity=entity, project=project, name="cws", sections=shown)


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("cws dashboard", description="Save a ready workspace in a wandb project, online.")
    parser.add_argument("entity", help="your wandb user or team")
    parser.add_argument("project", nargs="?", default="cws")
    args = parser.parse_args(argv)
    with as_command():
        require_wandb_key()
        print(workspace(args.entity, args.project).save().url)


if __name__ == "__main__":
    main()
