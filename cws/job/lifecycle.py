"""One training job, from a checked config to a finished run folder."""

import logging
from dataclasses import dataclass
from pathlib import Path

from cws.errors import InputError
from cws.job import distributed, run_folder
from cws.job.method import Requirements
from cws.job.results import Metrics, finish
from cws.job.run import Run
from cws.job.targets import method_keys
from cws.job.tracking import Tracker
from cws.models.tagger import Tagger
from cws.presets import Config
from cws.runtime.models.base import Model
from cws.trust import locate

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    """A config and its method. It holds only plain values, so that it can be sent to other processes.

    Attributes:
        target: The dotted name of the method's function.
        unused: The keys of ``data`` that name files which the method will not read.
    """

    config: Config
    target: str
    requirements: Requirements
    unused: tuple[str, ...] = ()

    def run(self, folder: Path, earlier_run: Path | None = None, feature_cache: Path | None = None) -> Metrics:
        """Read the inputs, run the method, write the model and its scores, and return those scores.

        Args:
            earlier_run: The folder of a run to continue, which may be ``folder`` itself.
            feature_cache: A folder in which the jobs of a sweep share their feature rows.
        """
        trainer = self.config["trainer"]
        try:
            if distributed.must_start_processes(trainer):
                self._require_free(folder, earlier_run)
                return distributed.start_processes(trainer, self._run_process, folder, earlier_run, feature_cache)
            return self._run_process(folder, earlier_run, feature_cache)
        except (KeyboardInterrupt, SystemExit) as stop:
            if getattr(stop, "code", 130) in distributed.STOPPED and (folder / "config.yaml").exists():
                log.warning("stopped; continue with resume=%s", folder)
            raise

    def _run_process(self, folder: Path, earlier_run: Path | None, feature_cache: Path | None) -> Metrics:
        """Do one process's share of the job. Of several processes, only the first writes anything."""
        with distributed.joined(self.config["trainer"], folder) as (is_first, folder):
            config = self.config | {"output": str(folder)}
            if is_first:
                self._require_free(folder, earlier_run)
            facts = run_folder.facts_of(config)
            if earlier_run is not None:
                run_folder.require_same_data(earlier_run, facts)
            run = Run(config, folder, feature_cache, earlier_run)
            self._read_inputs(run)
            if not is_first:
                distributed.wait_for_all()
                self._train(run)
                return {}
            with run_folder.locked(folder):
                self._require_free(folder, earlier_run)  # Another run may have finished here while this one read.
                run_folder.begin(folder, config, facts, earlier_run)
                distributed.wait_for_all()
                with Tracker(folder, config, facts) as tracker:
                    run.track_with(tracker)
                    return finish(run, self._train(run), tracker, self.unused)

    def _require_free(self, folder: Path, earlier_run: Path | None) -> None:
        run_folder.require_free(folder, self.config["overwrite"] or run_folder.is_same_folder(earlier_run, folder))

    def _read_inputs(self, run: Run) -> None:
        """Read the labelled files and the word lists now, so that a bad line fails before anything is written."""
        data = run.data
        data.read_labelled_files()
        has_labels = data.corpora.task in ("pos", "entities") or (data.has("train") and data.scheme.label_names)
        if has_labels and not self.requirements.labels:
            raise InputError(f"method={self.config['method']['name']} predicts words, not their labels; set task=words")

    def _train(self, run: Run) -> Model:
        model = locate(self.target)(run, **method_keys(self.config))
        if isinstance(model, Tagger):
            model = model.export()
        if not isinstance(model, Model):
            name = self.config["method"]["name"]
            raise InputError(f"method={name} gave a {type(model).__name__}; return what run.fit gives")
        return model
