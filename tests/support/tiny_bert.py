import torch

from cws.data import SAMPLE

SETTINGS = (
    *("encoder=transformer", "encoder.layers=1", "encoder.lr=0.01", "encoder.window=32"),
    *("encoder.freeze_embeddings=false", "batch_chars=128"),
)


def make_tiny_bert(folder, width):
    """Save a random BERT that has subwords of two characters."""
    from tokenizers import Tokenizer, models, processors
    from transformers import BertConfig, BertModel, PreTrainedTokenizerFast

    chars = sorted(set((SAMPLE / "train.txt").read_text("utf-8")))
    vocabulary = {token: n for n, token in enumerate(["[PAD]", "[CLS]", *chars, "我们", "们在"])}
    tokenizer = Tokenizer(models.BPE(vocabulary, [("我", "们"), ("们", "在")]))  # drops unknown characters
    tokenizer.post_processor = processors.TemplateProcessing(single="[CLS] $A", special_tokens=[("[CLS]", 1)])
    PreTrainedTokenizerFast(tokenizer_object=tokenizer).save_pretrained(folder)
    sizes = {"hidden_size": width, "intermediate_size": width, "num_attention_heads": 2, "num_hidden_layers": 2}
    torch.manual_seed(0)
    BertModel(BertConfig(vocab_size=len(vocabulary), max_position_embeddings=40, **sizes)).save_pretrained(folder)
