"""The linear MMSE estimate, with a covariance learnt from other users' channels."""

from polardict.estimation.interface import Estimate, Estimator, Setup
from polardict.estimation.linear.gaussian import flops, learn, posterior


def estimator(setup: Setup) -> Estimator:
    prior = learn(setup, "lmmse")[0]
    return Estimator(lambda pilots: Estimate(posterior(prior, pilots)[0]), flops(setup))
