# One planner: least operating and investment cost
name: centralized
