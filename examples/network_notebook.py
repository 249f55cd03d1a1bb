import stream_app as replan

network = replan.load_chain("examples/network.yaml", replan.Network)
strike = {"supplier": "santos-export", "started_at": "2026-05-04", "duration_days": 35}
usual, plan = replan.plan_outages(network, [strike])
print(plan.explanation)
for action in plan.actions:
    print("-", action.text)
