"""Study areas: planning units, their geometry and their shape measures."""
