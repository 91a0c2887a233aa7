# One planner who also values storage's profit at no-storage prices
name: beta_weighted
