"""Candidate reserves and goal programming (Meester et al. 2004)."""

from reservelab.models.goals.candidates import Candidates
from reservelab.models.goals.generate import generate_candidates
from reservelab.models.goals.goal import Goal
from reservelab.models.goals.plan import GoalPlan
from reservelab.models.goals.problem import GoalProgram
from reservelab.models.goals.studies import GoalStudy

__all__ = ["Candidates", "Goal", "GoalPlan", "GoalProgram", "GoalStudy", "generate_candidates"]
