app_name: cws train
header: ""
footer: ""
template: |
  usage: cws train [-m] [KEY=VALUE ...]

  Train a word segmenter. With no data it trains on a small embedded sample.

    cws train data.train=train.txt data.test=test.txt output=runs/a
    cws train -m method=crf,perceptron seed=0,1,2 data.train=train.txt output=runs/sweep

  method=        what it needs besides data.train
    crf          nothing (the default)
    best         nothing, and uses whatever you give
    perceptron   nothing
    statistics, cotrain, coregularize, npycrf, entropy     data.raw
    distill      data.raw, and a transformer, which it downloads, or method.teacher
    npylm        data.raw alone will do
    adapt        init and no data.train; any of data.raw, data.lexicon and data.partial
    partial, constrained, interpolate, easyadapt     data.partial
    guide, coupled, ensemble                         data.source
    custom       method._target_=mine.train: a function of your own

  model=         the LightningModule that the method trains
    tagger       a chain CRF that learns from full and partial labels (the default)
    coupled      a coupled CRF, which also learns data.source's standard
    npycrf       a CRF joined with a language model of data.raw

  Common keys
    data.train, data.dev, data.test        segmented files; with no dev, part of train serves
    data.raw, data.partial, data.source    [FILE,...]: raw text, partial labels, other standards
    data.lexicon                           word lists, for any method but npylm
    output, overwrite, seed                the run's folder; whether to replace a run there
    data.folds, data.fold                  cross-validation: the number of folds, and the one to test on
    init, resume, repeat                   a model to fine-tune; a run to continue; a run to train again
    task                                   words, pos or entities
    optim.lr, margin, trainer.max_epochs, trainer.patience, wandb.mode
    features.sources                       [own_words,classes,statistics,...], for any method with a CRF

  Your own code, from any importable module or one in the working folder
    model._target_=mine.MyTagger +model.smoothing=0.1
    encoder=custom encoder._target_=mine.CNN +encoder.width=5
    optim=custom optim._target_=torch.optim.SGD +optim.momentum=0.9
    +scheduler._target_=...  +callbacks.NAME._target_=...  +loggers.NAME._target_=...  +trainer.ARGUMENT=...
    --config-dir my-conf experiment=mine

  Groups, chosen as GROUP=NAME
  $APP_CONFIG_GROUPS
  -m sweeps over comma-separated values. --cfg job prints every key. docs/reference/config.md explains them.
