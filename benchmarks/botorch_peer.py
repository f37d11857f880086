"""BoTorch's qLogNEHVI on a pymoo problem with real variables. Needs `pip install botorch`."""

import numpy as np
from scipy.stats import qmc

from recording import Record

# The settings of BoTorch's tutorial on multi-objective optimisation.
N_MONTE_CARLO_SAMPLES = 128
N_RESTARTS = 10
N_RAW_SAMPLES = 512


def every_candidate(problem, evaluations, seed):
    """Start from 2 (n + 1) Sobol points, and go on one by one; return F as `every_point` does."""
    import torch

    torch.manual_seed(seed)
    torch.set_num_threads(1)
    problem.callback = record = Record()

    def evaluate(U):  # BoTorch maximises, and takes a constraint to hold below 0.
        X = problem.xl + U * (problem.xu - problem.xl)
        F, G = problem.evaluate(X, return_values_of=["F", "G"])
        return np.hstack((-F, G))

    U = qmc.Sobol(problem.n_var, seed=seed).random(2 * (problem.n_var + 1))
    Y = evaluate(U)
    while len(U) < evaluations:
        u = next_candidate(torch.tensor(U), torch.tensor(Y), problem.n_obj)
        U, Y = np.vstack((U, u)), np.vstack((Y, evaluate(u)))
    return record.F


def next_candidate(U, Y, n_obj):
    """Fit a Gaussian process to each output, and maximise the acquisition function.

    Like ours, it is not told a reference point. It infers one from the front, as Ax does.
    """
    import torch
    from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
    from botorch.acquisition.multi_objective.objective import IdentityMCMultiOutputObjective
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import ModelListGP, SingleTaskGP
    from botorch.optim import optimize_acqf
    from botorch.sampling import SobolQMCNormalSampler
    from botorch.utils.multi_objective import infer_reference_point, is_non_dominated
    from gpytorch.mlls import SumMarginalLogLikelihood

    model = ModelListGP(*(SingleTaskGP(U, y[:, None]) for y in Y.T))
    fit_gpytorch_mll(SumMarginalLogLikelihood(model.likelihood, model))
    is_feasible = (Y[:, n_obj:] <= 0).all(dim=1)
    objectives = (Y[is_feasible] if is_feasible.any() else Y)[:, :n_obj]
    constraints = [lambda samples, k=k: samples[..., k] for k in range(n_obj, Y.shape[1])]
    acquisition = qLogNoisyExpectedHypervolumeImprovement(
        model,
        infer_reference_point(objectives[is_non_dominated(objectives)]),
        U,
        sampler=SobolQMCNormalSampler(torch.Size([N_MONTE_CARLO_SAMPLES])),
        objective=IdentityMCMultiOutputObjective(list(range(n_obj))),
        constraints=constraints or None,
        prune_baseline=True,
    )
    bounds = torch.stack((torch.zeros_like(U[0]), torch.ones_like(U[0])))
    options = {"batch_limit": 5, "maxiter": 200}
    candidate, _ = optimize_acqf(acquisition, bounds, 1, N_RESTARTS, N_RAW_SAMPLES, options=options)
    return candidate.detach().numpy()
