import stream_app as replan

chain = replan.load_chain("examples/chain.yaml")
plan = replan.plan_outage(chain, "flour", days=21, policy="optimal")
risk = replan.simulate(chain, runs=10_000, mean_days=10, max_days=60)
print(plan.explanation, f"One outage in twenty costs over {risk.total_cost.percentile_95:,.0f}.")
