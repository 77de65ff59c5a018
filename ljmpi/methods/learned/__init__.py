"""Searching with a calculator in few calls, on a model that is fitted to its answers.

These modules serve every search with a calculator, those of guided/ and relaxed_support/ too:

    calculated, routes       the two methods, and which cheap model a run gets
    proposer, surrogates     taking in calls, and listing the distinct minima among them
    priorities, relaxations  which call comes next, in a search and in a reranking
    descents                 relaxing one structure
    screening, shapes        whether an answer can be true, and whether two are one minimum
    scene                    the geometry of the system

The others are the learned model:

    basis, restraints, fit   its features, its fixed part, and the regression
    learner, sweeps          the calls that it is fitted to, also those of other compositions
    search, candidates       which of its minima gets a call
    scouts, seeds            basin hopping on it, and the shapes that this starts from
    rigid, placing           the moves of molecules
"""
