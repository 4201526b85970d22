"""Offline evaluation of the model that the service builds. See docs/guides/evaluation.md.

results = cross_validate(splitters.replay(log, catalog), {"sfr": recommenders.sfr}, config)
metrics.rmse(results.column("sfr"), results.truth)

splitters.py      divide a log into folds (folds.py): what to train on, and what to test
recommenders.py   answer one case (cases.py): SFR, and the simple alternatives
loop.py           builds each fold's model, and asks every recommender each case
results.py        the table of their answers
metrics.py        figures from that table; comparison.py adds the margin of a difference
protocol.py       the constants

verdict.py        the conclusion, in sentences
reports/          each chooses a splitter, recommenders and metrics; render.py prints them
runs.py           chooses the reports that the data allows
tuning.py         searches the model's constants
"""
