"""``cws dashboard ENTITY PROJECT`` saves a ready workspace in a wandb project. It uses the network."""

import argparse
from typing import TYPE_CHECKING

from cws.errors import InputError, as_command
from cws.job.wandb_run import require_wandb_key

if TYPE_CHECKING:
    from wandb_workspaces.workspaces import Workspace


def workspace(entity: str, project: str) -> "Workspace":
    """Build a workspace with the final scores, the curves, a sweep's main settings, and the errors and new words."""
    try:
        import wandb_workspaces.reports.v2 as panels
        from wandb_workspaces.workspaces import Section, Workspace
    except ImportError:
        raise InputError("the dashboard needs: pip install wandb-workspaces (extra: dashboard)") from None

    axes = [*map(panels.Config, ("optim.lr", "margin", "features.min_count")), panels.SummaryMetric("dev/f1")]
    panels_by_section = {
        "Scores": [panels.BarPlot(title=name, metrics=[name]) for name in ("dev/f1", "test/f1", "test/oov_recall")],
        "Curves over all stages": [panels.LinePlot(title=name, x="Step", y=[name]) for name in ("dev_f1", "loss")],
        "Sweep": [panels.ParallelCoordinatesPlot(columns=list(map(panels.ParallelCoordinatesPlotColumn, axes)))],
        "Output": [panels.WeavePanelSummaryTable(table_name=name) for name in ("errors", "new_words")],
    }
    sections = [Section(name=name, panels=contents, is_open=True) for name, contents in panels_by_section.items()]
    return Workspace(entity=entity, project=project, name="cws", sections=sections)


def main(argv: list[str] | None = None) -> None:
    """Save the workspace, and print its address."""
    parser = argparse.ArgumentParser("cws dashboard", description="Save a ready workspace in a wandb project, online.")
    parser.add_argument("entity", help="your wandb user or team")
    parser.add_argument("project", nargs="?", default="cws", help="the wandb project (default: cws)")
    arguments = parser.parse_args(argv)
    with as_command():
        require_wandb_key()
        print(workspace(arguments.entity, arguments.project).save().url)


if __name__ == "__main__":
    main()
