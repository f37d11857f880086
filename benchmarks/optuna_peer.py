"""Optuna's samplers on a pymoo problem. Needs `pip install optuna`, and `torch` for GPSampler."""

import warnings

import numpy as np
from pymoo.core.variable import Binary, Choice, Integer

from recording import Record


def suggest(trial, name, variable):
    if isinstance(variable, Choice | Binary):
        return trial.suggest_categorical(name, getattr(variable, "options", [False, True]))
    kind = trial.suggest_int if isinstance(variable, Integer) else trial.suggest_float
    return kind(name, *variable.bounds)


def every_trial(problem, sampler, evaluations, seed):
    """Run a sampler at its defaults, told of the constraints; return F as `every_point` does."""
    import optuna

    def objective(trial):
        if getattr(problem, "vars", None):
            x = {name: suggest(trial, name, each) for name, each in problem.vars.items()}
        else:
            bounds = enumerate(zip(problem.xl, problem.xu, strict=True))
            x = np.array([trial.suggest_float(f"x{k}", *ends) for k, ends in bounds])
        out = problem.evaluate(np.array([x]), return_as_dictionary=True)
        for k, value in enumerate(np.ravel(out.get("G", ()))):
            trial.set_constraint(f"g{k}", float(np.nan_to_num(value, nan=1e30, posinf=1e30)))
        return np.nan_to_num(out["F"][0], nan=1e30, posinf=1e30).tolist()

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    problem.callback = record = Record()
    with warnings.catch_warnings(action="ignore"):
        chosen = getattr(optuna.samplers, sampler)(seed=seed)
        study = optuna.create_study(directions=["minimize"] * problem.n_obj, sampler=chosen)
        study.optimize(objective, n_trials=evaluations)
    return record.F
