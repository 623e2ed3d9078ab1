"""Questions that take several solves of a covering problem: alternatives, importance, and the boundary's price."""
