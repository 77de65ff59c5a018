"""Which proposer a calculator's run gets. learned/routes.py chooses the route."""

from ljmpi.methods.guided.guide import Guide
from ljmpi.methods.guided.search import GuidedSearch
from ljmpi.methods.learned.calculated import RERANK
from ljmpi.methods.learned.learner import Learner
from ljmpi.methods.learned.proposer import Proposer
from ljmpi.methods.learned.relaxations import Relaxations
from ljmpi.methods.learned.routes import GUIDE
from ljmpi.methods.learned.search import LearnedSearch
from ljmpi.methods.learned.sweeps import Sweep
from ljmpi.methods.relaxed_support.search import RelaxedRerank, RelaxedSearch
from ljmpi.systems.run import RunHeader


def proposer_for(run: RunHeader, route: str, kernel: str, sweep: Sweep) -> Proposer:
    """A new one, which has been told no call yet."""
    is_rerank = run.method == RERANK.name
    if run.support and run.support.relaxes:
        if is_rerank:
            return RelaxedRerank(run)
        return RelaxedSearch(run, lambda rigid: proposer_for(rigid, route, kernel, sweep))
    if route == GUIDE:
        guide = Guide(run.system, kernel)
        return Relaxations(run, guide) if is_rerank else GuidedSearch(run, guide)
    learner = Learner(run.system, run.seed, kernel, sweep)
    return Relaxations(run, learner) if is_rerank else LearnedSearch(run, learner)
