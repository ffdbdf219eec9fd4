"""Code such as a user would write, outside the package."""

import numpy as np
import pytorch_lightning as pl
import torch
from torch import nn

from cws.data import Part
from cws.features import Source
from cws.models import Tagger


class CNN(nn.Module):
    def __init__(self, num_chars, num_tags, width=3):
        super().__init__()
        self.embed = nn.Embedding(num_chars, 16, padding_idx=0)
        self.conv = nn.Conv1d(16, 32, width, padding="same")
        self.out = nn.Linear(32, num_tags)

    def forward(self, chars, lengths):
        return self.out(self.conv(self.embed(chars).transpose(1, 2)).relu().transpose(1, 2))


class Mixed(nn.Module):
    """Layers that hold more than weights: a list of them, a function, and running statistics."""

    def __init__(self, num_chars, num_tags):
        super().__init__()
        self.embed, self.norm = nn.Embedding(num_chars, 8), nn.BatchNorm1d(8)
        self.lstm = nn.LSTM(8, 8, batch_first=True)
        self.attend = nn.TransformerEncoderLayer(8, 2, 8, 0.0, "gelu", batch_first=True)
        self.out = nn.Sequential(nn.Linear(8, num_tags))

    def forward(self, chars, lengths):
        return self.out(self.attend(self.lstm(self.norm(self.embed(chars).mT).mT)[0]))


class Asking(nn.Module):
    """An encoder that asks for everything, and whose scores depend on it all."""

    def __init__(self, num_chars, num_tags, vocabulary, column_sizes, num_domains):
        super().__init__()
        self.vocabulary = vocabulary
        self.chars = nn.Embedding(num_chars, num_tags)
        self.words = nn.Embedding(column_sizes["op"], num_tags)
        self.domains = nn.Embedding(num_domains, num_tags)

    def forward(self, chars, lengths, texts, columns, domain):
        is_wide = [[char > "\uff00" for char in text.ljust(chars.shape[1])] for text in texts]
        scores = self.chars(chars) + self.words(columns["op"]) + self.domains(domain)[:, None]
        return scores * (1 + torch.tensor(is_wide, device=chars.device))[..., None]


class Listed(Source):
    def __init__(self, letters="的了"):
        self.letters, self.sizes = letters, {"listed": 3}

    def columns(self, corpus, alphabet):
        return 1 + np.isin(corpus.chars, list(map(ord, self.letters)))[None]


class Biased(Tagger):
    """Adds a fixed score to the tag S, and so prefers words of one character."""

    def __init__(self, data, bias=0.0, **kwargs):
        super().__init__(data, **kwargs)
        self.save_hyperparameters("bias")

    def forward(self, batch):
        return super().forward(batch) + torch.tensor([0, self.hparams.bias, 0, 0], device=self.device)


class Watcher(pl.Callback):
    def on_validation_epoch_end(self, trainer, module):
        module.log("mine/clip", trainer.gradient_clip_val or 0.0)


def self_train(run, weight=0.2):
    teacher = run.fit("teacher")
    guesses = teacher.decode_all(run.data.raw.read())
    return run.fit("student", [Part(run.data.train), Part(guesses, weight=weight)])
