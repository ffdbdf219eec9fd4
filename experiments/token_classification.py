"""Token classification with BERT, a CRF layer, and the Hugging Face Trainer.

    pip install transformers accelerate
    python experiments/token_classification.py bert-base-chinese train.txt dev.txt runs/ner

Each line of a data file holds a word and then its label, such as B-PER, and a blank line ends a sentence. The labels
may be BIO, BIOES or BMES. The output folder is an ordinary checkpoint, which ``BertCRF.from_pretrained`` opens.
"""

import argparse
from pathlib import Path

import torch
from torch import Tensor, nn
from transformers import (
    AutoTokenizer,
    BertConfig,
    BertModel,
    BertPreTrainedModel,
    DataCollatorForTokenClassification,
    EvalPrediction,
    PreTrainedTokenizerBase,
    Trainer,
    TrainingArguments,
)

from cws.crf import ChainCRF

IGNORED = -100  # The label of special tokens, later subwords and padding. The chain skips them.

Sentence = list[tuple[str, str]]  # Each word with its label.


class BertCRF(BertPreTrainedModel):
    """BERT with a CRF on top, which allows only well-formed sequences of the config's labels."""

    accepts_loss_kwargs = False  # The loss is a mean, so the Trainer should scale it when it accumulates gradients.

    def __init__(self, config: BertConfig) -> None:
        super().__init__(config)
        self.bert = BertModel(config, add_pooling_layer=False)
        self.classifier = nn.Linear(config.hidden_size, config.num_labels)
        self.crf = ChainCRF.for_labels(config.id2label)
        self.post_init()

    def forward(
        self,
        input_ids: Tensor,
        attention_mask: Tensor | None = None,
        token_type_ids: Tensor | None = None,
        labels: Tensor | None = None,
        word_starts: Tensor | None = None,
    ) -> dict[str, Tensor]:
        """Return the mean ``loss`` of a sentence if there are labels, and outside training the best ``tags``.

        Args:
            word_starts: ``[batch, time]`` bool, true at each word's first subword. By default those are the tokens that
                have a label, or with no labels all the tokens.
        """
        states = self.bert(input_ids, attention_mask=attention_mask, token_type_ids=token_type_ids).last_hidden_state
        emissions = self.classifier(states)
        outputs = {}
        if labels is not None:
            outputs["loss"] = self.crf.loss(emissions, labels).mean()
        if not self.training:
            if word_starts is None:
                word_starts = attention_mask if labels is None else labels != IGNORED
            outputs["tags"] = self.crf.decode(emissions, mask=word_starts)
        return outputs


def read_sentences(path: Path) -> list[Sentence]:
    sentences: list[Sentence] = [[]]
    for line in path.read_text("utf-8").split("\n"):
        if columns := line.split():
            sentences[-1].append((columns[0], columns[-1]))
        else:
            sentences.append([])
    return [sentence for sentence in sentences if sentence]


def encode(sentence: Sentence, tokenizer: PreTrainedTokenizerBase, config: BertConfig) -> dict[str, list[int]]:
    """Return a sentence's tokens, with each word's label on its first subword."""
    words = [word for word, _ in sentence]
    tokens = tokenizer(words, is_split_into_words=True)
    if len(tokens["input_ids"]) > config.max_position_embeddings:
        # Truncating could cut a span in two, and leave labels that the CRF does not allow.
        raise SystemExit(f"the sentence that starts {' '.join(words[:5])} is too long for the model; split it")
    labels = []
    previous_word = None
    for word in tokens.word_ids():
        is_first_subword = word is not None and word != previous_word
        labels.append(config.label2id[sentence[word][1]] if is_first_subword else IGNORED)
        previous_word = word
    return {**tokens, "labels": labels}


def accuracy(evaluation: EvalPrediction) -> dict[str, float]:
    """Return the share of words that get the right label."""
    is_word = evaluation.label_ids != IGNORED
    return {"accuracy": float((evaluation.predictions == evaluation.label_ids)[is_word].mean())}


def main(argv: list[str] | None = None) -> dict[str, float]:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("model", help="the name or folder of a BERT checkpoint")
    parser.add_argument("train", type=Path)
    parser.add_argument("dev", type=Path)
    parser.add_argument("output")
    parser.add_argument("--epochs", type=float, default=3)
    parser.add_argument("--learning-rate", type=float, default=5e-5)
    args = parser.parse_args(argv)

    train = read_sentences(args.train)
    dev = read_sentences(args.dev)
    names = sorted({label for sentence in train + dev for _, label in sentence})
    tokenizer = AutoTokenizer.from_pretrained(args.model)
    model = BertCRF.from_pretrained(
        args.model, id2label=dict(enumerate(names)), label2id={name: tag for tag, name in enumerate(names)}
    )
    settings = TrainingArguments(
        args.output,
        num_train_epochs=args.epochs,
        learning_rate=args.learning_rate,
        save_strategy="no",
        report_to="none",
        dataloader_pin_memory=torch.cuda.is_available(),
    )
    trainer = Trainer(
        model,
        settings,
        data_collator=DataCollatorForTokenClassification(tokenizer),
        train_dataset=[encode(sentence, tokenizer, model.config) for sentence in train],
        eval_dataset=[encode(sentence, tokenizer, model.config) for sentence in dev],
        processing_class=tokenizer,
        compute_metrics=accuracy,
    )
    trainer.train()
    trainer.save_model()
    return trainer.evaluate()


if __name__ == "__main__":
    print(main())
