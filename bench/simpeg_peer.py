"""SimPEG's usual smooth inversion of a potential field, with choclo for its kernels.

It weights by sensitivity, and halves the parameter until the misfit meets a target.
"""

import contextlib
import io
import logging
import warnings

import discretize
import numpy as np
import simpeg
from simpeg import directives
from simpeg.potential_fields import gravity, magnetics

#: SimPEG's densities are in g/cm³, and its gravity points up.
_KG_PER_M3 = -1000


def _simulation(survey, mesh, active):
    options = {"active_cells": active, "engine": "choclo"}
    identity = simpeg.maps.IdentityMap(nP=int(active.sum()))
    if survey.field is None:
        source = gravity.sources.SourceField([gravity.receivers.Point(survey.stations, "gz")])
        return gravity.Simulation3DIntegral(
            mesh, survey=gravity.Survey(source), rhoMap=identity, **options
        )
    strength, inclination, declination = survey.field
    source = magnetics.sources.UniformBackgroundField(
        [magnetics.receivers.Point(survey.stations, "tmi")], strength, inclination, declination
    )
    return magnetics.Simulation3DIntegral(
        mesh, survey=magnetics.Survey(source), chiMap=identity, **options
    )


def invert(survey, target_chi):
    """x in our units and shape, for a Survey of surveys.py."""
    edges, unit = survey.edges, _KG_PER_M3 if survey.field is None else 1
    mesh = discretize.TensorMesh([np.diff(axis) for axis in edges], [axis[0] for axis in edges])
    active = np.ones(mesh.n_cells, bool) if survey.active is None else survey.active.ravel()
    low, high = sorted(np.nan_to_num(np.array(survey.bounds, float), nan=np.inf) / unit)
    logging.getLogger("SimPEG").setLevel(logging.ERROR)
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        simulation = _simulation(survey, mesh, active)
        data = simpeg.data.Data(simulation.survey, survey.anomaly, standard_deviation=survey.std)
        problem = simpeg.inverse_problem.BaseInvProblem(
            simpeg.data_misfit.L2DataMisfit(data, simulation),
            simpeg.regularization.WeightedLeastSquares(
                mesh, active_cells=active, reference_model=np.zeros(active.sum())
            ),
            simpeg.optimization.ProjectedGNCG(
                maxIter=30, lower=low, upper=high, cg_maxiter=10, cg_rtol=1e-3
            ),
        )
        steps = [
            directives.UpdateSensitivityWeights(every_iteration=False),
            directives.BetaEstimate_ByEig(beta0_ratio=10, random_seed=0),
            directives.BetaSchedule(coolingFactor=2, coolingRate=1),
            directives.UpdatePreconditioner(),
            directives.TargetMisfit(chifact=target_chi**2),
        ]
        model = simpeg.inversion.BaseInversion(problem, steps).run(np.full(active.sum(), 1e-4))
    x = np.zeros(mesh.n_cells)
    x[active] = unit * model
    return x.reshape(mesh.shape_cells[::-1])
