"""The public members of ``Run`` that serve one paper. Each forwards to a function in that paper's package."""

from typing import Any

from cws.compat.names import moved


class PaperMembers:
    """A base of ``Run``. Each function that it forwards to takes the run first, and documents the other arguments."""

    def select(self, *args: Any, **kwargs: Any) -> Any:
        """Select partly labelled sentences, as ``cws.methods.yang2014.selection.Selection`` does."""
        return moved("cws.job.Run", "select")(self, *args, **kwargs)

    def fit_perceptron(self, *args: Any, **kwargs: Any) -> Any:
        """Train a word-based perceptron, as ``cws.methods.zeng2013.perceptron.fit_perceptron`` does."""
        return moved("cws.job.Run", "fit_perceptron")(self, *args, **kwargs)

    def write_new_words(self, *args: Any, **kwargs: Any) -> None:
        """Write ``new_words.txt``, as ``cws.methods.fujii2017.new_words.write_new_words`` does."""
        moved("cws.job.Run", "write_new_words")(self, *args, **kwargs)

    def teacher(self, *args: Any, **kwargs: Any) -> Any:
        """Return a teacher, as ``cws.methods.distillation.fine_tuning.find_teacher`` does."""
        return moved("cws.job.Run", "teacher")(self, *args, **kwargs)

    def doubtful(self, *args: Any, **kwargs: Any) -> Any:
        """Choose raw text for a teacher, as ``cws.methods.distillation.distill.doubtful`` does."""
        return moved("cws.job.Run", "doubtful")(self, *args, **kwargs)
