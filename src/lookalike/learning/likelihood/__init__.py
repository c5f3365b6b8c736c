"""The learner of a whole data set's likelihood. Start at `learner.py`."""
